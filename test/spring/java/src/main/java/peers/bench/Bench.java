package peers.bench;

import com.sun.management.OperatingSystemMXBean;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cloud.openfeign.EnableFeignClients;
import org.springframework.cloud.openfeign.FeignClient;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RequestParam;
import peers.Programs;

/** The benchmark's small GET. For each number of calls on its input, it prints the microseconds of CPU for one. */
@SpringBootApplication
@EnableFeignClients
public class Bench {
  private static final int IN_FLIGHT = 32;

  record Item(long id, String name, double price, List<String> tags) {}

  @FeignClient(name = "bench", url = "${bench.url}")
  interface Items {
    @GetMapping("/items/{id}")
    Item find(@PathVariable("id") String id, @RequestParam("fields") String fields);
  }

  public static void main(String[] args) throws Exception {
    var answers = System.out;
    System.setOut(System.err);
    var application = Programs.application(Bench.class, "bench.properties").web(WebApplicationType.NONE);
    Items items = application.run(args).getBean(Items.class);
    ExecutorService lanes = Executors.newFixedThreadPool(IN_FLIGHT);
    var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      int each = Integer.parseInt(line) / IN_FLIGHT;
      long before = system.getProcessCpuTime();
      for (Future<Void> lane : lanes.invokeAll(Collections.nCopies(IN_FLIGHT, lane(items, each)))) lane.get();
      answers.println((system.getProcessCpuTime() - before) / 1000.0 / each / IN_FLIGHT);
    }
    Runtime.getRuntime().halt(0);
  }

  private static Callable<Void> lane(Items items, int calls) {
    return () -> {
      for (int call = 0; call < calls; call++) {
        if (items.find("42", "name").id() != 42) throw new IllegalStateException("The small reply is wrong");
      }
      return null;
    };
  }
}
