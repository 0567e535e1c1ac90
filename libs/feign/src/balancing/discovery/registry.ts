import type { Cancellation } from '../../call/cancellation.js';
import { type Endpoint, parseEndpoint } from '../../http/endpoint.js';
import { messageOf } from '../../http/errors.js';
import { basicCredentials, FeignHeaders, type HeaderValues } from '../../http/headers.js';
import { aim, FeignRequest } from '../../http/request.js';
import { list, type Resolved, secret, type Shape, text, url } from '../../settings/kinds.js';
import type { SideChannel } from '../../transport/side-channel.js';
import { tlsSettings } from '../../transport/tls.js';
import type { RegistryReader, Remarks, ServiceInstance } from '../instance.js';

/** A kind of registry: its settings under `feign.discovery`, and the way to read it. */
export interface Registry<S extends Shape> {
  readonly settings: S;
  open(options: Resolved<S>, send: SideChannel, closing: Cancellation): RegistryReader;
}

interface Question {
  readonly query?: Record<string, string | undefined>;
  readonly headers?: HeaderValues;
  readonly basic?: { username?: string; password?: string };
  /** Makes it a POST. */
  readonly form?: Record<string, string>;
}

/** One of a registry's servers, during one look-up. */
export interface RegistryServer extends Remarks {
  readonly endpoint: Endpoint;
  ask(this: void, path: string, question: Question): ReturnType<SideChannel>;
}

/** Gives nothing if the server does not know the service, which the next may. */
export type Read = (server: RegistryServer, service: string) => Promise<ServiceInstance[] | undefined>;

/** If the URL already ends as the path begins, as `/nacos` may, that part is not repeated. */
function requestTo(base: Endpoint, path: string, { query = {}, headers, basic = {}, form }: Question): FeignRequest {
  const request = new FeignRequest('', form ? 'POST' : 'GET', path, undefined, new FeignHeaders(headers));
  for (const [name, value] of Object.entries(query)) if (value !== undefined) request.query.append(name, value);
  const { username, password = '' } = basic;
  if (username !== undefined) request.headers.set('Authorization', basicCredentials(username, password));
  if (form) request.headers.set('Content-Type', 'application/x-www-form-urlencoded');
  request.body = form && new URLSearchParams(form).toString();
  aim(request, { ...base, path: base.path.replace(new RegExp(`/${path.split('/')[1]}/?$`), '') });
  return request;
}

const serverSettings = { url: list(url), username: text, password: secret, tls: tlsSettings };

export type RegistryOptions<S extends Shape> = Resolved<S & typeof serverSettings>;

/**
 * A registry with an HTTP API. Its servers are asked in turn, starting with the one that answered last.
 * @param load Runs at the first look-up, since the readers need zod.
 */
export function httpRegistry<S extends Shape>(
  name: string,
  settings: S,
  load: () => Promise<{ reader: (options: RegistryOptions<S>) => Read }>,
): Registry<S & typeof serverSettings> {
  return {
    settings: { ...serverSettings, ...settings },
    open(options, send) {
      const servers = (options.url ?? []).map(parseEndpoint);
      const key = name.toLowerCase();
      if (servers.length === 0) throw new Error(`discovery through ${key} needs a URL. Set feign.discovery.${key}.url`);
      let loading: Promise<Read> | undefined;
      async function instances(service: string, remarks: Remarks): Promise<ServiceInstance[]> {
        const read = await (loading ??= load().then(({ reader }) => reader(options)));
        const failures: string[] = [];
        for (const server of [...servers]) {
          try {
            const ask = (path: string, question: Question) => send(requestTo(server, path, question));
            const found = await read({ endpoint: server, ask, ...remarks }, service);
            if (!found) continue;
            servers.push(...servers.splice(0, servers.indexOf(server)));
            return found;
          } catch (error) {
            failures.push(`${name} at ${server.origin}: ${messageOf(error)}`);
          }
        }
        if (failures.length > 0) throw new Error(failures.join('; '));
        return [];
      }
      return { instances };
    },
  };
}
