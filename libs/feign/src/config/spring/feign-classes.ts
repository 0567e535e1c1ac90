import type { Decoder, ErrorDecoder } from '../../codec/decoder.js';
import type { Encoder } from '../../codec/encoder.js';
import { DefaultContract } from '../../contract/default-contract.js';
import type { QueryMapEncoder } from '../../request/query-writer.js';
import type { Retryer } from '../../resilience/retry.js';

const MAX_ATTEMPTS = 5;
const BASE_DELAY_MS = 100;
const MAX_DELAY_MS = 1000;
const BACKOFF_FACTOR = 1.5;

/** Retries as Feign's `Retryer.Default` does. */
class DefaultRetryer implements Retryer {
  nextDelay(attempt: number): number | undefined {
    if (attempt >= MAX_ATTEMPTS) return undefined;
    return Math.min(BASE_DELAY_MS * BACKOFF_FACTOR ** attempt, MAX_DELAY_MS);
  }
}

class NeverRetry implements Retryer {
  nextDelay(): undefined {}
}

// The `Standard` classes do what a client does anyway. They exist so that a file can override a lower layer's component.

class StandardEncoder implements Encoder {
  readonly encode: Encoder['encode'] = (value, _, standard) => standard(value);
}

class StandardDecoder implements Decoder {
  readonly decode: Decoder['decode'] = (response, _, standard) => standard(response);
}

class StringDecoder implements Decoder {
  readonly decode: Decoder['decode'] = (response) => response.text();
}

class StandardErrorDecoder implements ErrorDecoder {
  decode(): undefined {}
}

class StandardQueryMapEncoder implements QueryMapEncoder {
  encode(value: object): Record<string, unknown> {
    return value as Record<string, unknown>;
  }
}

/** Captures `Encoder$Default` in `feign.codec.Encoder$Default`. The package must be Feign's or Spring Cloud OpenFeign's. */
const FEIGN_CLASS = /^(?:feign|org\.springframework\.cloud\.openfeign)\.(?:[a-z\d]+\.)*(.+)$/s;

interface Equivalent {
  readonly component: object;
  /** The names of the Java classes without their package. A nested class follows a dot. */
  readonly classNames: readonly string[];
  /** Matches the names of further classes. */
  readonly pattern?: RegExp;
}

const EQUIVALENTS: readonly Equivalent[] = [
  { component: new DefaultRetryer(), classNames: ['Retryer.Default', 'DefaultRetryer'] },
  { component: new NeverRetry(), classNames: ['Retryer.NEVER_RETRY'] },
  { component: new StandardErrorDecoder(), classNames: ['ErrorDecoder.Default', 'DefaultErrorDecoder'] },
  {
    component: new StandardQueryMapEncoder(),
    classNames: ['QueryMapEncoder.Default'],
    pattern: /^\w+QueryMapEncoder$/,
  },
  {
    component: new StandardEncoder(),
    classNames: [
      'Encoder.Default',
      'DefaultEncoder',
      'JacksonEncoder',
      'Jackson3Encoder',
      'JacksonJrEncoder',
      'GsonEncoder',
      'MoshiEncoder',
      'JsonEncoder',
      'FormEncoder',
      'SpringFormEncoder',
      'SpringEncoder',
      'PageableSpringEncoder',
    ],
  },
  {
    component: new StandardDecoder(),
    classNames: [
      'Decoder.Default',
      'DefaultDecoder',
      'JacksonDecoder',
      'Jackson3Decoder',
      'JacksonJrDecoder',
      'GsonDecoder',
      'MoshiDecoder',
      'JsonDecoder',
      'SpringDecoder',
      'OptionalDecoder',
      'ResponseEntityDecoder',
    ],
  },
  { component: new StringDecoder(), classNames: ['StringDecoder'] },
  {
    component: new DefaultContract(),
    classNames: ['Contract.Default', 'DefaultContract', 'SpringMvcContract', 'SpringContract', 'JakartaContract'],
    pattern: /^JAXRS\d?Contract$/,
  },
];

/** Returns the component that does the job of one of Feign's Java classes, such as `feign.gson.GsonDecoder`. */
export function findFeignClassEquivalent(qualifiedName: string): object | undefined {
  const match = FEIGN_CLASS.exec(qualifiedName);
  if (!match) return undefined;

  const className = match[1]!.replaceAll('$', '.');
  for (const { component, classNames, pattern } of EQUIVALENTS) {
    if (classNames.includes(className) || pattern?.test(className)) return component;
  }
  return undefined;
}
