package peers.shop;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.List;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBooleanProperty;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RequestPart;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.multipart.MultipartFile;

/** Routes for a client that is generated from springdoc's description. They have no annotations of OpenAPI. */
@RestController
@RequestMapping("/described")
@ConditionalOnBooleanProperty("springdoc.api-docs.enabled")
public class DescribedController {
  enum Size {
    SMALL,
    LARGE
  }

  record Order(long id, BigDecimal price, Size size) {}

  record Filter(String city, int limit) {}

  @JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "type")
  @JsonSubTypes({@JsonSubTypes.Type(value = Card.class, name = "card"), @JsonSubTypes.Type(value = Cash.class, name = "cash")})
  sealed interface Payment {}

  record Card(String number) implements Payment {}

  record Cash(int coins) implements Payment {}

  @GetMapping("/orders/{id}")
  Order find(@PathVariable long id) {
    return new Order(id, new BigDecimal("0.12345678901234567891"), Size.SMALL);
  }

  @PostMapping("/orders")
  Order save(@RequestBody Order order) {
    return order;
  }

  @GetMapping("/search")
  Filter search(Filter filter) {
    return filter;
  }

  @GetMapping("/count")
  int count(@RequestParam List<Integer> ids) {
    return ids.size();
  }

  @PostMapping("/payments")
  Payment pay(@RequestBody Payment payment) {
    return payment;
  }

  @PostMapping("/size")
  Size resize(@RequestBody Size size) {
    return size;
  }

  @PostMapping("/note")
  String note(@RequestBody String note) {
    return note;
  }

  @GetMapping("/photo")
  byte[] photo() {
    return new byte[] {(byte) 255, (byte) 216};
  }

  @PostMapping("/photo")
  String upload(
      @RequestPart MultipartFile file, @RequestPart Integer copies, @RequestPart Size size, @RequestPart List<String> tags)
      throws IOException {
    return new String(file.getBytes()) + " " + copies + " " + size + " " + tags;
  }
}
