package peers.registry;

import java.io.IOException;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.netflix.eureka.server.EnableEurekaServer;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import peers.Programs;

/** A Eureka server. */
@SpringBootApplication
@EnableEurekaServer
public class Registry {
  public static void main(String[] args) throws IOException {
    Programs.application(Registry.class, "registry.properties").run(args);
    Programs.exitWithParent();
  }

  /** Spring Security is on the class path for the shop's sake. */
  @Bean
  SecurityFilterChain open(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable()).build();
  }
}
