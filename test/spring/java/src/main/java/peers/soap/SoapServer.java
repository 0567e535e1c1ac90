package peers.soap;

import jakarta.xml.ws.Endpoint;
import java.io.IOException;
import java.util.Map;
import org.apache.cxf.Bus;
import org.apache.cxf.jaxws.EndpointImpl;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import peers.Programs;

/** Publishes the bank through Apache CXF, which checks each request against the schema. */
@SpringBootApplication
public class SoapServer {
  public static void main(String[] args) throws IOException {
    Programs.application(SoapServer.class).properties("spring.autoconfigure.exclude=").run(args);
    Programs.exitWithParent();
  }

  @Bean
  Endpoint bank(Bus bus) {
    var endpoint = new EndpointImpl(bus, new Bank());
    endpoint.setProperties(Map.of("schema-validation-enabled", "in"));
    endpoint.publish("/bank");
    return endpoint;
  }

  @Bean
  SecurityFilterChain open(HttpSecurity http) {
    return http.csrf(csrf -> csrf.disable()).build();
  }
}
