package peers.shop;

import static org.springframework.security.config.Customizer.withDefaults;

import java.io.IOException;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.firewall.DefaultHttpFirewall;
import org.springframework.security.web.firewall.HttpFirewall;
import peers.Programs;

/** A Spring MVC service on Tomcat. Its routes answer with the values that Spring has bound. */
@SpringBootApplication
public class Shop {
  public static void main(String[] args) throws IOException {
    Programs.application(Shop.class, "shop.properties").run(args);
    Programs.exitWithParent();
  }

  /** Only /account needs a login. Every reply gets Spring Security's headers. */
  @Bean
  SecurityFilterChain security(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable())
        .authorizeHttpRequests(routes -> routes.requestMatchers("/account").authenticated().anyRequest().permitAll())
        .formLogin(withDefaults())
        .build();
  }

  /** The strict one refuses a semicolon or a percent sign in any path. */
  @Bean
  HttpFirewall firewall() {
    return new DefaultHttpFirewall();
  }
}
