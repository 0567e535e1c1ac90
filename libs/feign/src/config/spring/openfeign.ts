import type { Layer } from '../../settings/assignment.js';
import type { Key } from '../../sources/property.js';
import type { SpringKeys } from './spring-keys.js';
import { type Borrower, OFF, quiet, type Row, type Sibling, type Table, wholeNumber } from './table.js';

/** Stands for the default block, whatever its name. */
export const inDefaultBlock = (setting: string): Row => ({ alias: `feign.client.config.[*].${setting}` });

const TRANSPORT = { advice: "Use a client's transport setting (axios or undici), with max-connections, tls and http2" };
const METRICS = { advice: "Use instrumentFeign() of 'nestjs-feign/opentelemetry'", harmless: OFF };
const HANDLER = { advice: "Use a client's invocation-handler-factory" };
export const BREAKER = { advice: "Use a client's circuit-breaker, bulkhead and timeout settings" };

export const toFeign = (key: Key): Key => key.after('spring.cloud.openfeign')?.under('feign') ?? key;

/** Each chooses one of Spring's breakers, so any that is on turns ours on. */
export const BREAKER_SWITCHES = ['feign.circuitbreaker.enabled', 'feign.hystrix.enabled', 'feign.sentinel.enabled'];

const MILLISECONDS: Readonly<Record<string, number>> = {
  nanoseconds: 1e-6,
  microseconds: 1e-3,
  milliseconds: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: 86_400_000,
};

function timeToLive(text: string, sibling: Sibling): number {
  const unit = sibling('feign.httpclient.time-to-live-unit') ?? 'seconds';
  // Zero or less is for ever.
  return /^-\d+$/.test(text) ? 0 : wholeNumber(text) * (MILLISECONDS[unit.toLowerCase()] ?? NaN);
}

/** Whole keys, after `spring.cloud.openfeign` has become `feign`. */
export const OPENFEIGN: Table = {
  ...Object.fromEntries(BREAKER_SWITCHES.map((name) => [name, inDefaultBlock('circuit-breaker.enabled')])),
  'feign.compression': inDefaultBlock('compression'),
  'feign.client.decode-slash': inDefaultBlock('decode-slash'),
  'feign.httpclient.max-connections-per-route': { to: 'maxConnections' },
  'feign.httpclient.time-to-live': { to: 'maxConnectionAge', convert: timeToLive },
  'feign.httpclient.connection-timeout': { to: 'connectTimeout' },
  'feign.httpclient.follow-redirects': { to: 'followRedirects' },
  ...quiet('feign.httpclient.time-to-live-unit', 'feign.oauth2.enabled', 'feign.oauth2.client-registration-id'),

  'feign.httpclient.disable-ssl-validation': {
    advice: "Certificates are still checked. Set a client's tls.ca to the server's authority",
    harmless: OFF,
  },
  'feign.okhttp': TRANSPORT,
  'feign.httpclient': TRANSPORT,
  'feign.http2client': { ...TRANSPORT, harmless: OFF },
  'feign.micrometer': METRICS,
  'feign.metrics': METRICS,
  'feign.opentracing': METRICS,
  'feign.sentinel': BREAKER,
  'feign.compression.request.content-encoding-types': { advice: 'Remove it: requests are compressed with gzip' },
  'feign.cache': { advice: "Use a client's cache settings", harmless: OFF },
  'feign.oauth2': { advice: "Use a client's auth.oauth2 settings" },
  'feign.client.refresh-enabled': { advice: 'Use forRoot({ watch: true }) or FeignContext.refresh()', harmless: OFF },
  'feign.client.remove-trailing-slash': { advice: 'Declare the path without the slash', harmless: OFF },
  // These choose among Java's libraries, or name what is always so here.
  ...quiet(
    ...['okhttp', 'httpclient', 'httpclient.hc5'].map((client) => `feign.${client}.enabled`),
    'feign.httpclient.connection-timer-repeat',
    'feign.circuitbreaker.group',
    'feign.circuitbreaker.alphanumeric-ids',
    'feign.compression.response.useGzipDecoder',
    'feign.encoder.charset-from-content-type',
    'feign.autoconfiguration',
    'feign.lazy-attributes-resolution',
  ),
};

/** Keys within a client's block. */
export const OPENFEIGN_CLIENT: Table = {
  'nested-query-map-enabled': { alias: 'nested-keys', values: { true: 'dots', false: '' } },
  capabilities: HANDLER,
  micrometer: METRICS,
  metrics: METRICS,
  'exception-propagation-policy': { advice: 'Remove it: an error has the same type with or without retries' },
};

/** The rows that give settings. The router has dealt with the others. */
const BORROWED = Object.fromEntries(Object.entries(OPENFEIGN).filter(([, row]) => !('advice' in row)));

export function fromOpenFeign(spring: SpringKeys, { inherits }: Borrower): Layer {
  return inherits ? spring.apply(BORROWED, spring.under('')) : [];
}
