import type { Decoder, ErrorDecoder } from '../../codec/decoder.js';
import type { Encoder } from '../../codec/encoder.js';
import { DefaultContract } from '../../contract/default-contract.js';
import type { QueryMapEncoder } from '../../request/query-writer.js';
import type { Retryer } from '../../resilience/retry.js';

class DefaultRetryer implements Retryer {
  nextDelay(attempt: number): number | undefined {
    return attempt < 5 ? Math.min(100 * 1.5 ** attempt, 1000) : undefined;
  }
}

class NeverRetry implements Retryer {
  nextDelay(): undefined {}
}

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

/** By the name within its package, where a `$` is a dot. Those that stand for what is built in still replace a lower layer's. */
const EQUALS: [RegExp, object][] = [
  [/^(Retryer\.Default|DefaultRetryer)$/, new DefaultRetryer()],
  [/^Retryer\.NEVER_RETRY$/, new NeverRetry()],
  [/^(ErrorDecoder\.Default|DefaultErrorDecoder)$/, new StandardErrorDecoder()],
  [/^(QueryMapEncoder\.Default|\w+QueryMapEncoder)$/, new StandardQueryMapEncoder()],
  [
    /^(Encoder\.Default|(Default|Jackson(3|Jr)?|Gson|Moshi|Json|(Spring)?Form|(Pageable)?Spring)Encoder)$/,
    new StandardEncoder(),
  ],
  [
    /^(Decoder\.Default|(Default|Jackson(3|Jr)?|Gson|Moshi|Json|Spring|Optional|ResponseEntity)Decoder)$/,
    new StandardDecoder(),
  ],
  [/^StringDecoder$/, new StringDecoder()],
  [/^(Contract\.Default|(Default|SpringMvc|Spring|JAXRS\d?|Jakarta)Contract)$/, new DefaultContract()],
];

/** Our equal of one of Feign's own classes, which a file names in full. */
export function equalOfFeignClass(name: string): object | undefined {
  const [, own] = /^(?:feign|org\.springframework\.cloud\.openfeign)\.(?:[a-z\d]+\.)*(.+)$/.exec(name) ?? [];
  return EQUALS.find(([pattern]) => pattern.test(own?.replaceAll('$', '.') ?? ''))?.[1];
}
