import type { ClientSettings } from './client-settings.js';

type SectionOf<Settings, Name extends keyof Settings> = NonNullable<Settings[Name]>;

/** The settings under `apiVersion`. */
export type ApiVersionSettings = SectionOf<ClientSettings, 'apiVersion'>;
/** The settings under `auth`. */
export type AuthSettings = Exclude<SectionOf<ClientSettings, 'auth'>, 'none'>;
/** The settings under `auth.apiKey`. */
export type ApiKeySettings = SectionOf<AuthSettings, 'apiKey'>;
/** The settings under `auth.basic`. */
export type BasicAuthSettings = SectionOf<AuthSettings, 'basic'>;
/** The settings under `auth.oauth2`. */
export type OAuth2Settings = SectionOf<AuthSettings, 'oauth2'>;
/** The settings under `bulkhead`. */
export type BulkheadSettings = SectionOf<ClientSettings, 'bulkhead'>;
/** The settings under `cache`. */
export type CacheSettings = SectionOf<ClientSettings, 'cache'>;
/** The settings under `circuitBreaker`. */
export type CircuitBreakerSettings = SectionOf<ClientSettings, 'circuitBreaker'>;
/** The settings under `compression`. */
export type CompressionSettings = SectionOf<ClientSettings, 'compression'>;
/** The settings under `envelope`. */
export type EnvelopeSettings = Exclude<SectionOf<ClientSettings, 'envelope'>, 'none'>;
/** The settings under `loadBalancer.hashOn`. */
export type HashOnSettings = SectionOf<LoadBalancerSettings, 'hashOn'>;
/** The settings under `loadBalancer.healthCheck`. */
export type HealthCheckSettings = SectionOf<LoadBalancerSettings, 'healthCheck'>;
/** The settings under `hedge`. */
export type HedgeSettings = SectionOf<ClientSettings, 'hedge'>;
/** The settings under `loadBalancer`. */
export type LoadBalancerSettings = SectionOf<ClientSettings, 'loadBalancer'>;
/** The settings under `rateLimit`. */
export type RateLimitSettings = SectionOf<ClientSettings, 'rateLimit'>;
/** The settings under `retry`. */
export type RetrySettings = SectionOf<ClientSettings, 'retry'>;
/** The settings under `stream`. */
export type StreamSettings = SectionOf<ClientSettings, 'stream'>;
/** The settings under `tls`. */
export type TlsSettings = SectionOf<ClientSettings, 'tls'>;
