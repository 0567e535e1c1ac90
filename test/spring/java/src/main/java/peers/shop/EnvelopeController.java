package peers.shop;

import java.io.IOException;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RestController;

/** Wraps each result, and answers each exception with status 200. */
@RestController
@RequestMapping("/stock")
@ConditionalOnProperty("shop.envelope")
class EnvelopeController {
  record Result<T>(int code, String msg, T data) {}

  record Stock(long id, int count) {}

  private volatile boolean isDatabaseDown;

  @GetMapping("/{id}")
  Result<Stock> find(@PathVariable("id") long id) throws IOException {
    if (isDatabaseDown) throw new IOException("The database is down");
    if (id == 0) throw new IllegalArgumentException("No such product");
    return new Result<>(0, "ok", new Stock(id, 3));
  }

  @GetMapping("/report")
  byte[] report() {
    throw new IllegalArgumentException("No report yet");
  }

  @PostMapping("/outage/{isDown}")
  Result<Void> setOutage(@PathVariable("isDown") boolean isDown) {
    isDatabaseDown = isDown;
    return new Result<>(0, "ok", null);
  }

  @ExceptionHandler
  Result<Void> onException(Exception exception) {
    return new Result<>(exception instanceof IOException ? 503 : 1001, exception.getMessage(), null);
  }
}
