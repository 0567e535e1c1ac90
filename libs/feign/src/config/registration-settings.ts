import type { Binding, Layer } from '../settings/assignment.js';
import { section } from '../settings/kinds.js';
import { duration, flag, namedValues, number, text } from '../settings/value-kinds.js';

/** Only `nestjs-feign/cloud` uses these. They are checked here, so that a mistake in one is reported with all others. */
export const registrationSettings = {
  /**
   * `false` registers nothing.
   * @default true
   * @see docs/registration.md
   */
  enabled: flag.added(),
  /**
   * The name that callers use.
   * @default spring.application.name
   */
  name: text.added(),
  /**
   * Tells this instance from the others in Eureka.
   * @default host:name:port
   */
  id: text.added(),
  /**
   * The host name or address that callers use.
   * @default This machine's
   * @see docs/registration.md#choose-the-address
   */
  host: text.added(),
  /**
   * The port that callers use.
   * @default The one that is listened on
   */
  port: number(1, 65_535).added(),
  /**
   * Whether callers use https.
   * @default Whether the server has a certificate
   */
  secure: flag.added(),
  /** The zone, for callers that prefer their own. */
  zone: text.added(),
  /** The weight, for callers that balance by weight. */
  weight: number(0, 10_000, 'number').added(),
  /** More names and values for callers. */
  metadata: namedValues('parameter'),
  /**
   * Stops start-up if the first registration fails: `app.listen()` rejects.
   * @default `true` for Nacos, `false` for Eureka
   */
  failFast: flag.added(),
  /** How the application leaves the registry when it closes. */
  leave: section({
    /**
     * After leaving, how long no request must have come.
     * @default 3s
     */
    quiet: duration().added(),
    /**
     * The longest that leaving takes.
     * @default 25s
     */
    timeout: duration(1).added(),
  }),
};

/** Warns if a file sets up the registration, although the application does not import `FeignRegistrationModule`. */
export function warnOfUnusedRegistration({ globalLayer, binding }: { globalLayer: Layer; binding: Binding }): void {
  const unused = globalLayer.find(({ path, value }) => {
    if (path[0] !== 'registration') return false;

    // A value such as `enabled: false` asks for nothing, so it needs no warning.
    if (value === false) return false;
    // A key that a placeholder refers to is the application's own.
    return !binding.isReferredTo?.(`feign.${path.join('.')}`);
  });
  if (!unused) return;
  const advice = 'Import FeignRegistrationModule.register() from nestjs-feign/cloud';
  binding.warn?.(`${unused.source}: feign.registration has no effect. ${advice}.`);
}
