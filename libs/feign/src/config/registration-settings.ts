import type { Binding, Layer } from '../settings/assignment.js';
import { duration, flag, namedValues, number, section, text } from '../settings/kinds.js';

/** Only `nestjs-feign/cloud` uses them. They are bound here, so that a mistake in one is told with all others. */
export const registrationSettings = {
  /** `false` registers nothing. */
  enabled: flag.added().describe('False registers nothing.'),
  /** The name that callers use. Default: `spring.application.name`. */
  name: text.added().describe('The name that callers use.'),
  /** Tells this instance from the others in Eureka. Default: `host:name:port`. */
  id: text.added().describe('Tells this instance from the others in Eureka.'),
  /** The host name or address that callers use. */
  host: text.added().describe('The host name or address that callers use.'),
  /** The port that callers use. Default: the one that is listened on. */
  port: number(1, 65_535).added().describe('The port that callers use.'),
  /** Callers use https. Default: true if the server has a certificate. */
  secure: flag.added().describe('Callers use https.'),
  /** For callers that prefer their own zone. */
  zone: text.added().describe('For callers that prefer their own zone.'),
  /** For callers that balance by weight. */
  weight: number(0, 10_000, 'number').added().describe('For callers that balance by weight.'),
  /** More names and values for callers. */
  metadata: namedValues('parameter').describe('More names and values for callers.'),
  /** Makes `app.listen()` reject if the first registration fails. Default: true for Nacos, and false for Eureka. */
  failFast: flag.added().describe('Stops start-up if the first registration fails.'),
  leave: section({
    /** After leaving, how long no request must have come. Default: 3 s. */
    quiet: duration().added().describe('After leaving, how long no request must have come.'),
    /** The longest that leaving takes. Default: 25 s. */
    timeout: duration(1).added().describe('The longest that leaving takes.'),
  }),
};

/** For an application without `FeignRegistrationModule`. */
export function warnOfUnusedRegistration({ globalLayer, binding }: { globalLayer: Layer; binding: Binding }): void {
  const isOurs = (path: readonly string[]): boolean => !binding.isReferredTo?.(`feign.${path.join('.')}`);
  const unused = globalLayer.find(({ path, value }) => path[0] === 'registration' && value !== false && isOurs(path));
  const advice = 'Import FeignRegistrationModule.register() from nestjs-feign/cloud';
  if (unused) binding.warn?.(`${unused.source}: feign.registration has no effect. ${advice}.`);
}
