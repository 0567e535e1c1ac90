import { withAuthorization } from '../auth/authorization.js';
import { type OAuth2Options, TokenSource, withOAuth2 } from '../auth/oauth2.js';
import type { Send } from '../call/attempt.js';
import { Cancellation } from '../call/cancellation.js';
import { identityOf } from '../call/resources.js';
import { isStreamed, withDecoding } from '../codec/decoding.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { basicCredentials, FeignHeaders } from '../http/headers.js';
import { withAttemptEvents } from '../telemetry/events.js';
import { withLogging } from '../telemetry/logging.js';
import { LONGEST_TIMER } from '../text/units.js';
import { checkTransport, createWire, loadTls } from '../transport/create-wire.js';
import { customWire } from '../transport/custom-wire.js';
import { withRequestInterceptors, withResponseInterceptors } from '../transport/interceptors.js';
import { withRedirects } from '../transport/redirects.js';
import { send, type SendOptions } from '../transport/send.js';
import { sideChannel } from '../transport/side-channel.js';
import type { Wire } from '../transport/wire.js';
import { withAddress } from './addressing.js';
import { type Assembly, SettingsProblem, wrongSetting } from './blueprint.js';

const TOKEN_TIMEOUT = 30_000;

function wireFor({ blueprint, host, method, merged, settings, lease, scope }: Assembly): Wire {
  const { transport, maxConnections, proxy, http2 } = settings;
  try {
    checkTransport(transport, settings, merged.isSet);
    if (host.stand) return customWire(host.stand.transportFor(blueprint.type, method));
    // The files are read again on each reload, so that a renewed certificate gets a new pool.
    const tls = settings.tls && lease.get(['tls', identityOf(settings.tls)], () => loadTls(settings.tls!)!);
    const connectTimeout = transport === 'undici' ? settings.connectTimeout : 0;
    const options = { connectTimeout, maxConnections, tls, proxy, http2 };
    return lease.get([...scope('maxConnections'), 'wire', identityOf(transport), options], () =>
      createWire(transport, options),
    );
  } catch (error) {
    throw new SettingsProblem(`${messageOf(error)}.`);
  }
}

function acceptFor({ stream }: MethodMetadata): string {
  if (stream === 'events') return 'text/event-stream';
  return stream ? 'application/x-ndjson, application/json, text/event-stream' : 'application/json, */*;q=0.8';
}

function withAuth(next: Send, assembly: Assembly, wire: Wire): Send {
  const { settings, host, lease, scope, redactor } = assembly;
  const { basic, bearer, oauth2 } = settings.auth ?? {};
  if (bearer !== undefined) return withAuthorization(next, `Bearer ${bearer}`);
  if (basic) {
    if (basic.username === undefined || basic.username.includes(':')) {
      throw wrongSetting(assembly, 'auth.basic', 'auth.basic needs a username without a colon');
    }
    return withAuthorization(next, basicCredentials(basic.username, basic.password ?? ''));
  }
  if (!oauth2) return next;
  const missing = (['tokenUrl', 'clientId', 'clientSecret'] as const).filter((key) => !oauth2[key]);
  if (missing.length > 0) throw wrongSetting(assembly, 'auth.oauth2', `auth.oauth2 needs ${missing.join(' and ')}`);
  const { tokens } = lease.get([...scope(), 'token', oauth2, host.stand ? 0 : identityOf(wire)], () => {
    const closing = new Cancellation();
    const timeout = Math.min(settings.readTimeout || Infinity, TOKEN_TIMEOUT);
    const channel = sideChannel(host.stand ? customWire(host.stand.tokenEndpoint) : wire, redactor, closing, timeout);
    const close = (): void => closing.abort(new Error('the client is closed'));
    return { tokens: new TokenSource(oauth2 as OAuth2Options, channel), close };
  });
  return withOAuth2(next, tokens);
}

/** The stages of one attempt, put together from the inside out. */
export function attemptStages(assembly: Assembly, hasBaseUrl: boolean): Send<unknown> {
  const { method, settings, source, logger, redactor } = assembly;
  const { requestInterceptors, responseInterceptors, loggerLevel } = settings;
  const options: SendOptions = {
    connectTimeout: settings.connectTimeout || LONGEST_TIMER,
    readTimeout: settings.readTimeout || LONGEST_TIMER,
    maxResponseSize: settings.maxResponseSize,
    streamed: isStreamed(method),
    standardHeaders: new FeignHeaders({
      Accept: acceptFor(method),
      'User-Agent': 'nestjs-feign',
      'Accept-Encoding': settings.compression.response.enabled ? 'gzip, deflate, br' : undefined,
    }),
  };
  const wire = wireFor(assembly);

  let stage = send(wire, options);
  if (settings.followRedirects) stage = withRedirects(stage);
  if (loggerLevel !== 'none') stage = withLogging(stage, loggerLevel, logger.log, redactor);
  stage = withAttemptEvents(stage, source);
  if (requestInterceptors?.length) stage = withRequestInterceptors(stage, requestInterceptors);
  stage = withAddress(withAuth(stage, assembly, wire), assembly, hasBaseUrl);
  if (responseInterceptors?.length) stage = withResponseInterceptors(stage, responseInterceptors);
  return withDecoding(stage, method, settings, (message) => logger.warn(`${source.methodKey}: ${message}`));
}
