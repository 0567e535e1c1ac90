package peers.health;

import java.io.IOException;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.availability.AvailabilityChangeEvent;
import org.springframework.boot.availability.LivenessState;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;
import peers.Programs;

/** A service with Actuator's own health route, which a test can turn DOWN and UP. */
@SpringBootApplication
@RestController
public class Checked {
  private final ApplicationContext context;
  private final int port;

  Checked(ApplicationContext context, @Value("${server.port}") int port) {
    this.context = context;
    this.port = port;
  }

  public static void main(String[] args) throws IOException {
    Programs.application(Checked.class, "health.properties").run(args);
    Programs.exitWithParent();
  }

  @Bean
  SecurityFilterChain security(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable()).authorizeHttpRequests(routes -> routes.anyRequest().permitAll()).build();
  }

  @GetMapping("/port")
  int port() {
    return port;
  }

  @PostMapping("/liveness/{state}")
  void setLiveness(@PathVariable("state") LivenessState state) {
    AvailabilityChangeEvent.publish(context, state);
  }
}
