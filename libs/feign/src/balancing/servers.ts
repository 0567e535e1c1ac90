import { flag, Kind, number, type Shape, text, url, type WrongValue } from '../settings/kinds.js';
import { entriesOf, kindOf, textOf } from '../text/values.js';
import { instanceUrl, type ServiceInstance } from '../discovery/instance.js';

function readMetadata(given: unknown): Record<string, string> {
  const entries = entriesOf(given);
  if (!entries) throw new Error(`needs its metadata to be an object, but it is ${kindOf(given)}`);
  return Object.fromEntries(entries.map(([name, value]) => [name, textOf(value, `has metadata whose '${name}'`)]));
}

const FIELDS: Shape = {
  url,
  weight: number(0, Infinity, 'number'),
  zone: text,
  id: text,
  metadata: new Kind({ read: readMetadata, json: { type: 'object' } }),
};
/** Spring's way to give the address. */
const PARTS: Shape = { host: text, port: number(1, 65_535), secure: flag };

function readField(name: string, value: unknown): unknown {
  const kind = [FIELDS, PARTS].find((shape) => Object.hasOwn(shape, name))?.[name];
  if (!kind) throw new Error(`has a wrong item: Unrecognized key: "${name}"`);
  try {
    return kind.facts.read!(value);
  } catch (error) {
    const { expected } = error as WrongValue;
    throw name === 'url' || !expected ? error : new Error(`needs its ${name} to be ${expected}`);
  }
}

function readServer(given: unknown): ServiceInstance {
  const entries = entriesOf(typeof given === 'string' ? { url: given } : given);
  if (!entries) throw new Error(`has a wrong item: expected a URL or an object, but it is ${kindOf(given)}`);
  const { metadata: written, ...own } = Object.fromEntries(entries);
  // Spring has these two in the metadata.
  const { zone, weight, ...metadata } = readField('metadata', written ?? {}) as Record<string, string>;
  const all = { zone, weight: weight || undefined, ...own, ...(Object.keys(metadata).length > 0 && { metadata }) };
  const fields = Object.fromEntries(entriesOf(all)!.map(([name, value]) => [name, readField(name, value)]));
  const {
    host,
    port,
    secure = false,
    ...instance
  } = fields as Partial<ServiceInstance> & { port?: number; secure?: boolean };
  const address = instance.url ?? (host && instanceUrl(host, port ?? (secure ? 443 : 80), secure));
  return { url: readField('url', address) as string, ...instance };
}

/** The metadata has the zone and the weight too, as a registry's does. */
export function instanceOf(server: ServiceInstance): ServiceInstance {
  const { zone, weight } = server;
  return { ...server, metadata: { ...readMetadata({ zone, weight }), ...server.metadata } };
}

/** An item of `loadBalancer.servers`. */
export const server = new Kind<
  string | Pick<ServiceInstance, 'url' | 'weight' | 'zone' | 'id' | 'metadata'>,
  ServiceInstance
>({
  shape: FIELDS,
  read: readServer,
  json: { type: ['object', 'string'] },
});
