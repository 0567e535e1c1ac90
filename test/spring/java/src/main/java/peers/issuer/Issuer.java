package peers.issuer;

import java.io.IOException;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import peers.Programs;

/** A Spring Authorization Server, which Boot sets up from issuer.properties. */
@SpringBootApplication
public class Issuer {
  public static void main(String[] args) throws IOException {
    Programs.application(Issuer.class, "issuer.properties").run(args);
    Programs.exitWithParent();
  }
}
