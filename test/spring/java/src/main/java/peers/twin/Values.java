package peers.twin;

import java.lang.reflect.Method;
import java.lang.reflect.Type;
import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.data.domain.PageRequest;
import org.springframework.data.domain.Pageable;
import org.springframework.data.domain.Sort;
import org.springframework.http.ResponseEntity;
import org.springframework.web.multipart.MultipartFile;
import tools.jackson.databind.DeserializationFeature;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.cfg.DateTimeFeature;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.module.SimpleModule;

/** Arguments from JSON, and results as JSON. */
final class Values {
  static final JsonMapper JSON =
      JsonMapper.builder()
          .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
          .disable(DateTimeFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE)
          .addModule(new SimpleModule().addAbstractTypeMapping(MultipartFile.class, Upload.class))
          .build();

  private Values() {}

  static Object[] argumentsFor(Method method, JsonNode args) {
    Type[] types = method.getGenericParameterTypes();
    var values = new Object[types.length];
    for (int index = 0; index < types.length; index++) {
      JsonNode arg = args.get(index);
      values[index] = types[index] == Pageable.class ? pageable(arg) : JSON.treeToValue(arg, JSON.constructType(types[index]));
    }
    return values;
  }

  private static Pageable pageable(JsonNode arg) {
    Sort sort = Sort.unsorted();
    for (JsonNode order : arg.path("sort")) {
      var direction = Sort.Direction.fromString(order.get("direction").asString());
      sort = sort.and(Sort.by(direction, order.get("property").asString()));
    }
    return PageRequest.of(arg.get("page").asInt(), arg.get("size").asInt(), sort);
  }

  static String write(Object result) {
    if (!(result instanceof ResponseEntity<?> entity)) return JSON.writeValueAsString(result);
    Map<String, Object> parts = new LinkedHashMap<>();
    parts.put("status", entity.getStatusCode().value());
    parts.put("body", entity.getBody());
    return JSON.writeValueAsString(parts);
  }
}
