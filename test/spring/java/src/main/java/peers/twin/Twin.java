package peers.twin;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.tools.ToolProvider;
import org.springframework.boot.WebApplicationType;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.io.DefaultResourceLoader;
import peers.Programs;
import tools.jackson.databind.JsonNode;

/**
 * Makes calls through Spring Cloud OpenFeign. It reads one command of JSON from each line of its input, and writes one
 * line for each. Applications read their files from the working folder.
 */
public final class Twin {
  private ClassLoader loader;
  private ConfigurableApplicationContext context;

  public static void main(String[] args) throws Exception {
    var answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    System.setOut(System.err);
    var twin = new Twin();
    var commands = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = commands.readLine()) != null; ) {
      answers.println(Values.JSON.writeValueAsString(twin.answer(Values.JSON.readTree(line))));
    }
    Runtime.getRuntime().halt(0);
  }

  private Map<String, Object> answer(JsonNode command) {
    try {
      return switch (command.get("do").asString()) {
        case "compile" -> compile(command.get("files"));
        case "start" -> start(command.get("application").asString(), command.get("environment"));
        default -> call(command.get("client").asString(), command.get("args"));
      };
    } catch (Exception error) {
      error.printStackTrace();
      return Failures.describe(error);
    }
  }

  private Map<String, Object> compile(JsonNode files) throws Exception {
    var args = new ArrayList<>(List.of("-parameters", "-proc:none", "-encoding", "UTF-8", "-d", "classes"));
    files.forEach(file -> args.add(file.asString()));
    if (ToolProvider.getSystemJavaCompiler().run(null, null, null, args.toArray(String[]::new)) != 0) {
      throw new IllegalArgumentException("The declarations do not compile");
    }
    loader = new URLClassLoader(new URL[] {Path.of("classes").toUri().toURL()}, getClass().getClassLoader());
    Thread.currentThread().setContextClassLoader(loader);
    return Map.of();
  }

  /** Replaces the running application by one that sees these variables and no others. */
  private Map<String, Object> start(String application, JsonNode variables) throws Exception {
    if (context != null) context.close();
    context = null;
    var environment =
        new StandardEnvironment() {
          @Override
          @SuppressWarnings("unchecked")
          public Map<String, Object> getSystemEnvironment() {
            return Values.JSON.convertValue(variables, Map.class);
          }
        };
    context =
        Programs.application(loader.loadClass(application))
            .web(WebApplicationType.NONE)
            .environment(environment)
            .resourceLoader(new DefaultResourceLoader(loader))
            .lazyInitialization(true)
            .run();
    return Map.of();
  }

  /** Calls the one method of a client. */
  private Map<String, Object> call(String client, JsonNode args) throws Exception {
    Class<?> type = loader.loadClass(client);
    Method method = type.getMethods()[0];
    Object result = method.invoke(context.getBean(type), Values.argumentsFor(method, args));
    return Map.of("json", Values.write(result));
  }
}
