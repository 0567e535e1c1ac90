package peers.twin;

import feign.FeignException;
import feign.codec.DecodeException;
import io.github.resilience4j.circuitbreaker.CallNotPermittedException;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.util.Map;
import java.util.concurrent.TimeoutException;

/** Names a failure in words that both sides have. */
final class Failures {
  private Failures() {}

  static Map<String, Object> describe(Exception error) {
    return Map.of("error", kindOf(error));
  }

  private static String kindOf(Throwable error) {
    if (error == null) return "refused";
    if (error instanceof DecodeException) return "unreadable";
    if (error instanceof FeignException feign && feign.status() >= 300) return "status " + feign.status();
    if (error instanceof CallNotPermittedException) return "circuit-open";
    if (error instanceof TimeoutException || error instanceof SocketTimeoutException) return "timeout";
    if (error instanceof IOException) return "network";
    return kindOf(error.getCause());
  }
}
