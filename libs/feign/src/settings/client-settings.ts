import type { OAuth2Options } from '../auth/oauth2.js';
import type { RegistryName } from '../balancing/discovery/registries.js';
import type { Discovery, ServiceInstance } from '../balancing/instance.js';
import type { LoadBalancerRule, RuleName } from '../balancing/rules.js';
import type { Target } from '../balancing/target.js';
import type { Awaitable } from '../call/call.js';
import type { Decoder, ErrorDecoder } from '../codec/decoder.js';
import type { Encoder } from '../codec/encoder.js';
import type { BigIntegers } from '../codec/json-reader.js';
import type { CollectionStyle, Contract, MethodMetadata } from '../contract/metadata.js';
import type { QueryMapEncoder } from '../request/request-template.js';
import type { Retryer } from '../resilience/retry.js';
import type { FeignLogger } from '../telemetry/logger.js';
import type { LoggerLevel } from '../telemetry/logging.js';
import type { AxiosInstanceLike } from '../transport/axios-wire.js';
import type { Transport } from '../transport/custom-wire.js';
import type { RequestInterceptor, ResponseInterceptor } from '../transport/interceptors.js';

/** Milliseconds, or text such as `500ms`, `2s`, `1m` or `PT2S`. */
export type Duration = number | string;
/** Bytes, or text such as `10MB`. */
export type Size = number | string;
/** An instance, or an injectable class. */
export type Component<T> = T | (new (...args: never[]) => T);

type Values = Readonly<Record<string, string | number | boolean | readonly (string | number | boolean)[]>>;

/** Wraps each method's whole call, fallback included. It cannot tell callers apart, so it must not share results. */
export interface InvocationHandlerFactory {
  /** Runs once for each method. The handler makes the call with `next`, with the same or other arguments. */
  create(
    method: MethodMetadata & { methodKey: string },
  ): (args: unknown[], next: (args?: unknown[]) => Promise<unknown>) => unknown;
}

/** The settings of a client or of one method, in code and in files. */
export interface ClientSettings {
  /** The base URL. Without one, the client's name is a service to balance over. */
  url?: string;
  /** Goes in front of each method's path. */
  path?: string;
  /** For getting a connection, the wait for a free one included. Default 10s; 0 is no limit. */
  connectTimeout?: Duration;
  /** For silence before the headers or between chunks. Default 60s; 0 is no limit. */
  readTimeout?: Duration;
  /** For the whole call, with queues and retries; for a stream, up to the headers. Default none. */
  timeout?: Duration;
  /** A 404 resolves to `undefined`. Default false. */
  decode404?: boolean;
  /** Follows at most 10 redirects. Default true. */
  followRedirects?: boolean;
  /** Sent unless the call has a header of that name. */
  defaultRequestHeaders?: Values;
  /** Sent unless the call has a parameter of that name. */
  defaultQueryParameters?: Values;
  /** How lists are written in queries and forms. Default `exploded`. */
  collectionFormat?: CollectionStyle;
  /** Keeps `/` in path values. Default false. */
  decodeSlash?: boolean;
  /** Default `none`. */
  loggerLevel?: LoggerLevel;
  /** More names of headers, query parameters and body fields to mask. */
  redact?: readonly string[];
  /** After decompression; for an element stream, of each element. Default 64MB. */
  maxResponseSize?: Size;
  /** What a JSON integer beyond 2^53 becomes. Default `number`, which rounds it and warns. */
  bigIntegers?: BigIntegers;
  /** Default `axios`. */
  transport?: 'axios' | 'undici' | AxiosInstanceLike | Component<Transport>;
  /** For each origin. Default 256. */
  maxConnections?: number;
  /** `ca`, `cert` and `key` are PEM text or file paths. */
  tls?: { ca?: string; cert?: string; key?: string; rejectUnauthorized?: boolean };
  /** A proxy's URL, or `env` for `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. Default none. */
  proxy?: string;
  /** Offers HTTP/2 over TLS. Needs the undici transport. */
  http2?: boolean;
  /** By default requests are not compressed, and compressed replies are asked for. */
  compression?: {
    request?: { enabled?: boolean; minRequestSize?: Size; mimeTypes?: readonly string[] };
    response?: { enabled?: boolean };
  };
  /** By default 3 attempts, 100ms to 1s apart, for failures that are safe to repeat. */
  retry?: {
    maxAttempts?: number;
    period?: Duration;
    maxPeriod?: Duration;
    statuses?: readonly number[];
    maxRetryAfter?: Duration;
    /** Retries for each call over 10 s, beyond 10 a second. Default 0.2. */
    budget?: number;
  };
  /** Whether a request that may have arrived can be sent again. By default all verbs but POST and PATCH. */
  idempotent?: boolean;
  /** One breaker for each method. On with a fallback or any of these keys, unless `enabled` is false. */
  circuitBreaker?: {
    enabled?: boolean;
    volumeThreshold?: number;
    errorThresholdPercentage?: number;
    rollingWindow?: Duration;
    resetTimeout?: Duration;
    slowCallDuration?: Duration;
  };
  /** `outage` uses the fallback only for what the breaker counts, and for rejections. Default `any`. */
  fallbackOn?: 'any' | 'outage';
  /** Bounds the calls in flight. Shared by a client's methods, unless set on one. */
  bulkhead?: { maxConcurrent?: number; maxQueue?: number };
  /** Bounds the calls that start in any one period. Shared by a client's methods, unless set on one. */
  rateLimit?: { limit?: number; period?: Duration; maxWait?: Duration };
  /** Applies when there is no `url`. */
  loadBalancer?: {
    rule?: RuleName | Component<LoadBalancerRule>;
    servers?: readonly (string | Pick<ServiceInstance, 'url' | 'weight' | 'zone'>)[];
    discovery?: RegistryName | Component<Discovery>;
    zone?: string;
    refreshInterval?: Duration;
  };
  /** One kind of credentials. */
  auth?: { basic?: { username?: string; password?: string }; bearer?: string; oauth2?: Partial<OAuth2Options> };
  /** Headers to copy from the incoming request that is being handled. */
  propagateHeaders?: readonly string[];

  requestInterceptors?: readonly (Component<RequestInterceptor> | RequestInterceptor['apply'])[];
  responseInterceptors?: readonly (Component<ResponseInterceptor> | ResponseInterceptor['intercept'])[];
  encoder?: Component<Encoder>;
  queryMapEncoder?: Component<QueryMapEncoder>;
  decoder?: Component<Decoder>;
  errorDecoder?: Component<ErrorDecoder>;
  contract?: Component<Contract>;
  retryer?: Component<Retryer>;
  logger?: Component<FeignLogger>;
  target?: Component<Target>;
  invocationHandlerFactory?: Component<InvocationHandlerFactory>;

  /** Settings of single methods, by name. They win over the client's. */
  methods?: Readonly<Record<string, MethodSettings>>;
}

/** The settings that one method can have. */
export type MethodSettings = Omit<ClientSettings, 'methods' | 'contract'>;

/** A class that computes settings. Its constructor may inject. */
export interface FeignConfiguration {
  configure(): Awaitable<ClientSettings>;
}
