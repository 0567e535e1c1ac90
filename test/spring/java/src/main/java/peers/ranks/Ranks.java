package peers.ranks;

import org.springframework.boot.WebApplicationType;
import peers.Programs;

/** A client of the Config Server. It reads the files of its working folder, and prints the keys that it is given. */
public class Ranks {
  public static void main(String[] keys) {
    var environment = Programs.application(Ranks.class).web(WebApplicationType.NONE).run().getEnvironment();
    for (String key : keys) System.out.println(key + "=" + environment.getProperty(key, ""));
  }
}
