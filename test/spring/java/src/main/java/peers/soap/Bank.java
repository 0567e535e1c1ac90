package peers.soap;

import jakarta.jws.WebParam;
import jakarta.jws.WebService;
import jakarta.xml.ws.soap.MTOM;
import java.math.BigDecimal;
import java.util.List;

/** A service as JAX-WS publishes one by default, with MTOM on. */
@WebService(targetNamespace = "urn:bank")
@MTOM
public class Bank {
  public static class NoFunds extends Exception {
    NoFunds(String message) {
      super(message);
    }
  }

  public static class Session {
    public String user;
  }

  public String transfer(
      @WebParam(name = "to") String to,
      @WebParam(name = "amount") BigDecimal amount,
      @WebParam(name = "Session", header = true, targetNamespace = "urn:bank") Session session)
      throws NoFunds {
    if (amount.compareTo(BigDecimal.TEN) > 0) throw new NoFunds("Too much");
    return session.user + " pays " + amount.toPlainString() + " to " + to;
  }

  public List<String> lines() {
    return List.of();
  }

  public byte[] statement() {
    return new byte[] {(byte) 255, 0};
  }

  public void crash() {
    throw new IllegalStateException("Broken");
  }
}
