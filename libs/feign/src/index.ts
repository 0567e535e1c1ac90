export type { CookieJar } from './auth/cookie-jar.js';
export type { TokenSource } from './auth/token-source.js';
export type { Target } from './balancing/address.js';
export type { Discovery, ServiceInstance } from './discovery/instance.js';
export type { Candidate, LoadBalancerRule } from './balancing/rules.js';
export { Feign, FeignBuilder } from './builder/feign.js';
export type { CacheStore, Identity } from './caching/settings.js';
export { withIncomingHeaders } from './call/incoming.js';
export type { ClientSettings, FeignConfiguration } from './client/client-settings.js';
export { FeignStream } from './client/feign-stream.js';
export type { InvocationHandlerFactory } from './client/invocation-handler.js';
export { MethodSettings } from './client/method-settings.js';
export type {
  ApiKeySettings,
  ApiVersionSettings,
  AuthSettings,
  BasicAuthSettings,
  BulkheadSettings,
  CacheSettings,
  CircuitBreakerSettings,
  CompressionSettings,
  EnvelopeSettings,
  HashOnSettings,
  HealthCheckSettings,
  HedgeSettings,
  LoadBalancerSettings,
  OAuth2Settings,
  RateLimitSettings,
  RetrySettings,
  StreamSettings,
  TlsSettings,
} from './client/section-types.js';
export { withPages, type WithPages } from './client/with-pages.js';
export { withResponse, type WithResponse } from './client/with-response.js';
export { type Decoder, decoderByMediaType, decoderByType, type ErrorDecoder, regexDecoder } from './codec/decoder.js';
export type { StreamDecoder } from './codec/elements.js';
export type { Encoder } from './codec/encoder.js';
export type { ClientTypes } from './contract/client-types.js';
export {
  AsObservable,
  BaseUrl,
  CallOptions,
  Cookie,
  Field,
  Format,
  FullResponse,
  Paged,
  Part,
  remote,
  Returns,
  Stream,
  Throws,
  Url,
} from './contract/decorators.js';
export { DefaultContract } from './contract/default-contract.js';
export type { Contract, MethodMetadata, ParameterMetadata } from './contract/metadata.js';
export type { Protocol } from './contract/protocol.js';
export { Typed } from './contract/typed.js';
export {
  FeignConfigError,
  FeignDecodeError,
  FeignEncodeError,
  FeignEnvelopeError,
  FeignError,
  FeignNetworkError,
  FeignRejectedError,
  FeignResponseError,
  FeignTimeoutError,
  FeignTokenError,
  RetryableError,
} from './http/errors.js';
export { FeignHeaders } from './http/headers.js';
export { FeignRequest, type RequestBody } from './http/request.js';
export { type FeignResponse, fullResponse, RawResponse, type ResponseParts } from './http/response.js';
export { FeignClient, type FeignClientOptions } from './nest/feign-client.decorator.js';
export { type CircuitInfo, type ClientDescription, FeignContext } from './nest/feign-context.js';
export { FeignExceptionFilter } from './nest/feign-exception.filter.js';
export type { FeignModuleAsyncOptions, FeignModuleOptions, FeignOptionsFactory } from './nest/feign-module.options.js';
export { FeignHealthIndicator } from './nest/feign.health.js';
export { FeignModule } from './nest/feign.module.js';
export { loadProperties } from './nest/load-properties.js';
export { Serves } from './nest/serves.decorator.js';
export type { QueryMapEncoder } from './request/query-writer.js';
export type { FallbackFactory } from './resilience/fallback.js';
export type { Retryer } from './resilience/retry.js';
export { type FeignEvents, onFeignEvent } from './telemetry/events.js';
export type { FeignLogger } from './telemetry/logger.js';
export type { FeignStatus } from './telemetry/status.js';
export type { Transport } from './transport/custom-wire.js';
export type { RequestInterceptor, ResponseInterceptor } from './transport/interceptors.js';
export type { ConfigImporter, ImportContext, ImportedSource } from './sources/importer.js';
