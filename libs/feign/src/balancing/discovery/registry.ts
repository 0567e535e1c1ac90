import { z } from 'zod';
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

/** Registries write ports as numbers or as text. */
export const port = z.coerce.number().int().min(1).max(65_535);
export const metadata = z.record(z.string(), z.unknown()).nullish();

export const isTrue = (value: unknown): boolean => String(value).toLowerCase() === 'true';

/** The weight and the zone, under the keys that Spring Cloud registers them with. */
export function placement(data: z.infer<typeof metadata>): Pick<ServiceInstance, 'weight' | 'zone'> {
  const weight = Number(data?.weight ?? NaN);
  return { weight: weight >= 0 ? weight : undefined, zone: typeof data?.zone === 'string' ? data.zone : undefined };
}

export function inForm<T>(value: unknown, schema: z.ZodType<T>): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  throw new Error(`its answer is not in the documented form, at '${error.issues[0]!.path.join('.')}'`);
}

/** The server was reached, and refused. */
export class Refusal extends Error {
  constructor(readonly status: number) {
    super(`it answered ${status}`);
  }
}

/** Checks a reply's status and shape. */
export function readReply<T>({ status, json }: Awaited<ReturnType<SideChannel>>, schema: z.ZodType<T>): T {
  if (status !== 200) throw new Refusal(status);
  return inForm(json, schema);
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
type Read = (server: RegistryServer, service: string) => Promise<ServiceInstance[] | undefined>;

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

/** A registry with an HTTP API. Its servers are asked in turn, starting with the one that answered last. */
export function httpRegistry<S extends Shape>(
  name: string,
  settings: S,
  reader: (options: Resolved<S & typeof serverSettings>) => Read,
): Registry<S & typeof serverSettings> {
  return {
    settings: { ...serverSettings, ...settings },
    open(options, send) {
      const servers = (options.url ?? []).map(parseEndpoint);
      const key = name.toLowerCase();
      if (servers.length === 0) throw new Error(`discovery through ${key} needs a URL. Set feign.discovery.${key}.url`);
      const read = reader(options);
      async function instances(service: string, { warn }: Remarks): Promise<ServiceInstance[]> {
        const failures: string[] = [];
        for (const server of [...servers]) {
          try {
            const ask = (path: string, question: Question) => send(requestTo(server, path, question));
            const found = await read({ endpoint: server, ask, warn }, service);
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
