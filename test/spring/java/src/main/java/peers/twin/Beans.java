package peers.twin;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.util.List;
import java.util.Map;

/** The types that the vectors' declarations name. */
public final class Beans {
  private Beans() {}

  public enum Color {
    RED,
    DARK_BLUE
  }

  /** Feign reads a query from getters and a form from fields that are not final, so a record would give neither. */
  public static class Address {
    public String city;
    public String zip;

    public String getCity() {
      return city;
    }

    public String getZip() {
      return zip;
    }

    @Override
    public String toString() {
      return "toString";
    }
  }

  public static class Filter {
    public String name;
    public Integer age;
    public List<String> tags;

    public String getName() {
      return name;
    }

    public Integer getAge() {
      return age;
    }

    public List<String> getTags() {
      return tags;
    }
  }

  public static class Trip {
    public Address address;
    public List<Address> stops;
    public Map<String, String> params;

    public Address getAddress() {
      return address;
    }

    public List<Address> getStops() {
      return stops;
    }

    public Map<String, String> getParams() {
      return params;
    }
  }

  public record Document(String title, byte[] content) {}

  public record Payment(Long id, BigDecimal amount) {}

  public record Event(LocalDate day, Instant at) {}
}
