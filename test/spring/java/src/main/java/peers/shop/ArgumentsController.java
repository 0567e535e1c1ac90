package peers.shop;

import static org.springframework.format.annotation.DateTimeFormat.ISO.DATE;
import static org.springframework.format.annotation.DateTimeFormat.ISO.DATE_TIME;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.List;
import java.util.Map;
import org.springframework.data.domain.Page;
import org.springframework.data.domain.PageImpl;
import org.springframework.data.domain.Pageable;
import org.springframework.format.annotation.DateTimeFormat;
import org.springframework.web.bind.annotation.CookieValue;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.MatrixVariable;
import org.springframework.web.bind.annotation.ModelAttribute;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Values in the path, the query and the headers. */
@RestController
@RequestMapping("/arguments")
class ArgumentsController {
  record Dates(LocalDate day, LocalDateTime time, Instant instant, LocalDate german) {}

  record Numbers(Long id, BigDecimal amount, Double ratio, Boolean flag) {}

  record Lists(List<Integer> ids, List<String> tags) {}

  @GetMapping("/path/{text}")
  List<String> path(@PathVariable String text) {
    return List.of(text);
  }

  @GetMapping("/matrix/{id}")
  List<String> matrix(@PathVariable String id, @MatrixVariable String color) {
    return List.of(id, color);
  }

  @GetMapping(path = "/query", params = "text")
  List<String> query(@RequestParam String text) {
    return List.of(text);
  }

  @GetMapping("/names")
  Map<String, String> names(@RequestParam Map<String, String> all) {
    return all;
  }

  @GetMapping("/lists")
  Lists lists(@RequestParam(required = false) List<Integer> ids, @RequestParam(name = "tags[]", required = false) List<String> tags) {
    return new Lists(ids, tags);
  }

  @GetMapping("/numbers")
  Numbers numbers(@RequestParam Long id, @RequestParam BigDecimal amount, @RequestParam Double ratio, @RequestParam Boolean flag) {
    return new Numbers(id, amount, ratio, flag);
  }

  @GetMapping("/dates")
  Dates dates(
      @RequestParam @DateTimeFormat(iso = DATE) LocalDate day,
      @RequestParam @DateTimeFormat(iso = DATE_TIME) LocalDateTime time,
      @RequestParam Instant instant,
      @RequestParam @DateTimeFormat(pattern = "dd.MM.yyyy") LocalDate german) {
    return new Dates(day, time, instant, german);
  }

  @GetMapping("/trip")
  Trip trip(@ModelAttribute Trip trip) {
    return trip;
  }

  @GetMapping(path = "/headers", headers = "X-Text")
  List<String> headers(@RequestHeader("X-Text") String text, @CookieValue String session) {
    return List.of(text, session);
  }

  /** The numbers from 1 to 5, in pages. */
  @GetMapping("/pages")
  Page<Integer> pages(Pageable pageable) {
    var all = List.of(1, 2, 3, 4, 5);
    var content = all.stream().skip(pageable.getOffset()).limit(pageable.getPageSize()).toList();
    return new PageImpl<>(content, pageable, all.size());
  }
}
