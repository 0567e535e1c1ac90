import { z } from 'zod';
import type { Cancellation } from '../../call/cancellation.js';
import { type Endpoint, parseEndpoint } from '../../http/endpoint.js';
import { messageOf } from '../../http/errors.js';
import { basicCredentials, FeignHeaders, type HeaderValues } from '../../http/headers.js';
import { aim, FeignRequest } from '../../http/request.js';
import { list, type Resolved, secret, type Shape, text, url } from '../../settings/kinds.js';
import type { SideChannel } from '../../transport/side-channel.js';
import type { Discovery, ServiceInstance } from '../instance.js';

/** A kind of registry: its settings under `feign.discovery`, and the way to read it. */
export interface Registry<S extends Shape> {
  readonly settings: S;
  open(options: Resolved<S>, send: SideChannel, closing: Cancellation): Discovery;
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

/** Checks a reply's status and shape. */
export function readReply<T>({ status, json }: Awaited<ReturnType<SideChannel>>, schema: z.ZodType<T>): T {
  if (status !== 200) throw new Error(`it answered ${status}`);
  const { success, data, error } = schema.safeParse(json);
  if (success) return data;
  throw new Error(`its answer is not in the documented form, at '${error.issues[0]!.path.join('.')}'`);
}

interface Question {
  readonly query?: Record<string, string | undefined>;
  readonly headers?: HeaderValues;
  readonly basic?: { username?: string; password?: string };
  /** Makes it a POST. */
  readonly form?: Record<string, string>;
}

/** Sends a request to one of a registry's servers. */
export type Ask = (path: string, question: Question) => ReturnType<SideChannel>;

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

const serverSettings = { url: list(url), username: text, password: secret };

/** A registry with an HTTP API. Its servers are asked in turn, starting with the one that answered last. */
export function httpRegistry<S extends Shape>(
  name: string,
  settings: S,
  reader: (options: Resolved<S & typeof serverSettings>) => (ask: Ask, service: string) => Promise<ServiceInstance[]>,
): Registry<S & typeof serverSettings> {
  return {
    settings: { ...serverSettings, ...settings },
    open(options, send) {
      const servers = (options.url ?? []).map(parseEndpoint);
      const key = name.toLowerCase();
      if (servers.length === 0) throw new Error(`discovery through ${key} needs a URL. Set feign.discovery.${key}.url`);
      const read = reader(options);
      async function instances(service: string): Promise<ServiceInstance[]> {
        const failures: string[] = [];
        for (const server of [...servers]) {
          try {
            const found = await read((path, question) => send(requestTo(server, path, question)), service);
            servers.push(...servers.splice(0, servers.indexOf(server)));
            return found;
          } catch (error) {
            failures.push(`${name} at ${server.origin}: ${messageOf(error)}`);
          }
        }
        throw new Error(failures.join('; '));
      }
      return { instances };
    },
  };
}
