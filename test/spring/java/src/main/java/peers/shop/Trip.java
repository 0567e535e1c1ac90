package peers.shop;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A bean with a nested bean, a list of beans and a map, as Spring binds them from a query or a form. */
public class Trip {
  public static class Address {
    private String city;

    public String getCity() {
      return city;
    }

    public void setCity(String city) {
      this.city = city;
    }
  }

  private final Address address = new Address();
  private final List<Address> stops = new ArrayList<>();
  private final Map<String, String> params = new LinkedHashMap<>();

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
