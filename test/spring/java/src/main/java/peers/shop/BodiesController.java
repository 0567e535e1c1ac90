package peers.shop;

import static org.springframework.http.MediaType.APPLICATION_FORM_URLENCODED_VALUE;
import static org.springframework.http.MediaType.APPLICATION_JSON_VALUE;
import static org.springframework.http.MediaType.MULTIPART_FORM_DATA_VALUE;

import java.io.IOException;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.List;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.DeleteMapping;
import org.springframework.web.bind.annotation.ModelAttribute;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.PutMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestPart;
import org.springframework.web.bind.annotation.ResponseStatus;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.multipart.MultipartFile;

/** Bodies of each kind, which come back as they were read. */
@RestController
@RequestMapping("/bodies")
class BodiesController {
  record Order(
      Long id, BigDecimal amount, byte[] signature, List<String> tags, LocalDate day, LocalDateTime time, Instant instant, String note) {}

  record Received(String name, String type, byte[] content, Order order) {}

  @PostMapping("/order")
  ResponseEntity<Order> order(@RequestBody Order order) {
    return ResponseEntity.status(HttpStatus.CREATED).header("X-Order", order.id().toString()).body(order);
  }

  @PostMapping(path = "/text", consumes = APPLICATION_JSON_VALUE)
  String text(@RequestBody String text) {
    return text;
  }

  @PutMapping("/bytes")
  byte[] bytes(@RequestBody byte[] bytes) {
    return bytes;
  }

  @PostMapping(path = "/form", consumes = APPLICATION_FORM_URLENCODED_VALUE)
  Trip form(@ModelAttribute Trip trip) {
    return trip;
  }

  @PostMapping(path = "/upload", consumes = MULTIPART_FORM_DATA_VALUE)
  Received upload(@RequestPart MultipartFile file, @RequestPart(required = false) Order order) throws IOException {
    return new Received(file.getOriginalFilename(), file.getContentType(), file.getBytes(), order);
  }

  @DeleteMapping("/nothing")
  @ResponseStatus(HttpStatus.NO_CONTENT)
  void nothing() {}
}
