package peers.shop;

import java.util.List;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Versions, a login, and what the tests want to know of the service itself. */
@RestController
class ServiceController {
  private final RequestMappingHandlerMapping mapping;
  private final int port;

  ServiceController(RequestMappingHandlerMapping requestMappingHandlerMapping, @Value("${server.port}") int port) {
    this.mapping = requestMappingHandlerMapping;
    this.port = port;
  }

  @GetMapping(path = "/version", version = "1")
  int first() {
    return 1;
  }

  @GetMapping(path = "/version", version = "2")
  int second() {
    return 2;
  }

  @GetMapping("/account")
  List<String> account() {
    return List.of("private");
  }

  @GetMapping("/port")
  int port() {
    return port;
  }

  /** The paths of all controllers of this package. */
  @GetMapping("/routes")
  List<String> routes() {
    return mapping.getHandlerMethods().entrySet().stream()
        .filter(route -> route.getValue().getBeanType().getPackage() == getClass().getPackage())
        .flatMap(route -> route.getKey().getPatternValues().stream())
        .distinct()
        .sorted()
        .toList();
  }
}
