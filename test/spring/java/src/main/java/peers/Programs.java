package peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.core.io.support.PropertiesLoaderUtils;

/** What the programs of this project have in common. */
public final class Programs {
  private Programs() {}

  /** An application whose defaults are loopback.properties, and above those the named files of the class path. */
  public static SpringApplicationBuilder application(Class<?> main, String... files) {
    try {
      var builder = new SpringApplicationBuilder(main);
      builder.properties(PropertiesLoaderUtils.loadAllProperties("loopback.properties"));
      for (String file : files) builder.properties(PropertiesLoaderUtils.loadAllProperties(file));
      return builder;
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** Returns when the process that started this one has gone, and then ends this one. */
  public static void exitWithParent() throws IOException {
    System.in.readAllBytes();
    Runtime.getRuntime().halt(0);
  }
}
