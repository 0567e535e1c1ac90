package peers.config;

import java.io.IOException;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.config.server.EnableConfigServer;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import peers.Programs;

/** A Config Server for a folder of files or a git repository. */
@SpringBootApplication
@EnableConfigServer
public class ConfigServer {
  public static void main(String[] args) throws IOException {
    Programs.application(ConfigServer.class).run(args);
    Programs.exitWithParent();
  }

  @Bean
  SecurityFilterChain open(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable()).build();
  }
}
