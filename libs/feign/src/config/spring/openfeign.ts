import type { Layer } from '../../settings/assignment.js';
import type { Key } from '../../sources/property.js';
import { parseWholeNumber } from './conversions.js';
import type { ConfiguredClient } from './spring-client.js';
import type { SpringKeys } from './spring-keys.js';
import { type AliasRow, ignore, OFF, type ReadSibling, type Table } from './table.js';

const TRANSPORT_ADVICE = {
  advice: "Use a client's transport setting (axios or undici), with max-connections, tls and http2",
};
const METRICS_ADVICE = { advice: "Use instrumentFeign() of 'nestjs-feign/opentelemetry'", harmlessWhen: OFF };
export const BREAKER_ADVICE = { advice: "Use a client's circuit-breaker, bulkhead and timeout settings" };

/** Each of these keys turns on one of Spring's circuit breakers. If any is on, ours is on. */
export const BREAKER_SWITCHES = ['feign.circuitbreaker.enabled', 'feign.hystrix.enabled', 'feign.sentinel.enabled'];

const NEGATIVE_NUMBER = /^-\d+$/;
/** The length of each of Java's `TimeUnit` values. */
const MS_PER_UNIT: Readonly<Record<string, number>> = {
  nanoseconds: 1e-6,
  microseconds: 1e-3,
  milliseconds: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: 86_400_000,
};

/** Makes a Spring key another name for a setting of all clients. `[*]` stands for the default block, whatever its name. */
export function aliasInDefaultBlock(setting: string): AliasRow {
  return { alias: `feign.client.config.[*].${setting}` };
}

/** Replaces the prefix `spring.cloud.openfeign` with `feign`, which means the same. Any other key stays as it is. */
export function withFeignPrefix(key: Key): Key {
  const rest = key.after('spring.cloud.openfeign');
  return rest ? rest.under('feign') : key;
}

function timeToLiveInMs(text: string, readSibling: ReadSibling): number {
  const unit = readSibling('feign.httpclient.time-to-live-unit') ?? 'seconds';
  // In Spring, zero or less means no limit. Our setting says that with zero.
  if (NEGATIVE_NUMBER.test(text)) return 0;

  // An unknown unit gives NaN, which the setting then refuses.
  const msPerUnit = MS_PER_UNIT[unit.toLowerCase()] ?? NaN;
  return parseWholeNumber(text) * msPerUnit;
}

/** What the keys of Spring Cloud OpenFeign mean here. They are looked up after `withFeignPrefix`. */
export const OPENFEIGN: Table = {
  ...Object.fromEntries(BREAKER_SWITCHES.map((key) => [key, aliasInDefaultBlock('circuit-breaker.enabled')])),
  'feign.compression': aliasInDefaultBlock('compression'),
  'feign.client.decode-slash': aliasInDefaultBlock('decode-slash'),
  'feign.httpclient.max-connections-per-route': { to: 'maxConnections' },
  'feign.httpclient.time-to-live': { to: 'maxConnectionAge', convert: timeToLiveInMs },
  'feign.httpclient.connection-timeout': { to: 'connectTimeout' },
  'feign.httpclient.follow-redirects': { to: 'followRedirects' },
  // These keys are read elsewhere: the unit by `timeToLiveInMs`, and the `oauth2` keys in `security.ts`.
  ...ignore('feign.httpclient.time-to-live-unit', 'feign.oauth2.enabled', 'feign.oauth2.client-registration-id'),

  'feign.httpclient.disable-ssl-validation': {
    advice: "Certificates are still checked. Set a client's tls.ca to the server's authority",
    harmlessWhen: OFF,
  },
  'feign.okhttp': TRANSPORT_ADVICE,
  'feign.httpclient': TRANSPORT_ADVICE,
  'feign.http2client': { ...TRANSPORT_ADVICE, harmlessWhen: OFF },
  'feign.micrometer': METRICS_ADVICE,
  'feign.metrics': METRICS_ADVICE,
  'feign.opentracing': METRICS_ADVICE,
  'feign.sentinel': BREAKER_ADVICE,
  'feign.compression.request.content-encoding-types': { advice: 'Remove it: requests are compressed with gzip' },
  'feign.cache': { advice: "Use a client's cache settings", harmlessWhen: OFF },
  'feign.oauth2': { advice: "Use a client's auth.oauth2 settings" },
  'feign.client.refresh-enabled': {
    advice: 'Use forRoot({ watch: true }) or FeignContext.refresh()',
    harmlessWhen: OFF,
  },
  'feign.client.remove-trailing-slash': { advice: 'Declare the path without the slash', harmlessWhen: OFF },
  // These keys choose among Java's libraries, or turn on something that is always on here.
  ...ignore(
    'feign.okhttp.enabled',
    'feign.httpclient.enabled',
    'feign.httpclient.hc5.enabled',
    'feign.httpclient.connection-timer-repeat',
    'feign.circuitbreaker.group',
    'feign.circuitbreaker.alphanumeric-ids',
    'feign.compression.response.useGzipDecoder',
    'feign.encoder.charset-from-content-type',
    'feign.autoconfiguration',
    'feign.lazy-attributes-resolution',
  ),
};

/** What Spring's keys under `feign.client.config.<name>` mean here, where they differ from ours. */
export const OPENFEIGN_CLIENT: Table = {
  'nested-query-map-enabled': { alias: 'nested-keys', values: { true: 'dots', false: '' } },
  capabilities: { advice: "Use a client's invocation-handler-factory" },
  micrometer: METRICS_ADVICE,
  metrics: METRICS_ADVICE,
  'exception-propagation-policy': { advice: 'Remove it: an error has the same type with or without retries' },
};

/** The `Router` gives the advice, so it need not be given again for each client. */
const OPENFEIGN_WITHOUT_ADVICE = Object.fromEntries(Object.entries(OPENFEIGN).filter(([, row]) => !('advice' in row)));

/** Returns the settings that the keys of Spring Cloud OpenFeign give a client. */
export function fromOpenFeign(spring: SpringKeys, client: ConfiguredClient): Layer {
  if (!client.inheritsDefaults) return [];
  return spring.toLayer(OPENFEIGN_WITHOUT_ADVICE, spring.all());
}
