package peers.caller;

import java.io.IOException;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.openfeign.EnableFeignClients;
import org.springframework.cloud.openfeign.FeignClient;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.servlet.function.RouterFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.function.ServerResponse;
import peers.Programs;

/** Passes each POST on to the service nest-orders, which it finds in Eureka. */
@SpringBootApplication
@EnableFeignClients
public class Caller {
  @FeignClient("nest-orders")
  interface Orders {
    @PostMapping("/orders")
    String place(@RequestBody String order);
  }

  public static void main(String[] args) throws IOException {
    Programs.application(Caller.class, "caller.properties").run(args);
    Programs.exitWithParent();
  }

  @Bean
  RouterFunction<ServerResponse> routes(Orders orders) {
    return RouterFunctions.route()
        .GET("/ready", request -> ServerResponse.ok().build())
        .POST("/orders", request -> ServerResponse.ok().body(orders.place("tea")))
        .build();
  }

  @Bean
  SecurityFilterChain open(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable()).build();
  }
}
