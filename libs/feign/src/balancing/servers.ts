import { instanceUrl, type ServiceInstance } from '../discovery/instance.js';
import { Kind, type Shape, WrongValue } from '../settings/kinds.js';
import { flag, number, text, url } from '../settings/value-kinds.js';
import { entriesOf, kindOf, textOf } from '../text/values.js';

// Each error here completes a sentence that starts with the setting's name: "'loadBalancer.servers' has a wrong item".

function readMetadata(written: unknown): Record<string, string> {
  const entries = entriesOf(written);
  if (!entries) throw new Error(`needs its metadata to be an object, but it is ${kindOf(written)}`);
  return Object.fromEntries(entries.map(([name, value]) => [name, textOf(value, `has metadata whose '${name}'`)]));
}

const INSTANCE_FIELDS: Shape = {
  url,
  weight: number(0, Infinity, 'number'),
  zone: text,
  id: text,
  metadata: new Kind({ read: readMetadata, json: { type: 'object' } }),
};

/** Spring may give the address in parts, in place of a URL. */
const ALL_FIELDS: Shape = { ...INSTANCE_FIELDS, host: text, port: number(1, 65_535), secure: flag };

type ServerFields = Partial<ServiceInstance> & { port?: number; secure?: boolean };

function readField(name: string, written: unknown): unknown {
  if (!Object.hasOwn(ALL_FIELDS, name)) throw new Error(`has a wrong item: Unrecognized key: "${name}"`);
  try {
    return ALL_FIELDS[name]!.facts.read!(written);
  } catch (error) {
    // A server is often written as its URL alone, so the message for a wrong URL names no field.
    if (name === 'url' || !(error instanceof WrongValue)) throw error;
    throw new Error(`needs its ${name} to be ${error.expected}`, { cause: error });
  }
}

/** Spring has the zone and the weight in the metadata. This makes them fields, unless the server has those too. */
function liftSpringMetadata({ metadata: writtenMetadata, ...ownFields }: Record<string, unknown>): object {
  const { zone, weight, ...metadata } = readMetadata(writtenMetadata ?? {});
  const fields = { zone, weight: weight || undefined, ...ownFields };
  return Object.keys(metadata).length > 0 ? { ...fields, metadata } : fields;
}

function urlFromParts(host: string | undefined, port: number | undefined, secure: boolean): string | undefined {
  if (!host) return host;
  const defaultPort = secure ? 443 : 80;
  return instanceUrl(host, port ?? defaultPort, secure);
}

function readServer(written: unknown): ServiceInstance {
  const entries = entriesOf(typeof written === 'string' ? { url: written } : written);
  if (!entries) throw new Error(`has a wrong item: expected a URL or an object, but it is ${kindOf(written)}`);

  const writtenFields = entriesOf(liftSpringMetadata(Object.fromEntries(entries)))!;
  const fields: ServerFields = Object.fromEntries(writtenFields.map(([name, value]) => [name, readField(name, value)]));
  const { host, port, secure = false, ...instance } = fields;
  // Reading the field throws if the server has neither a URL nor a host.
  const url = instance.url ?? (readField('url', urlFromParts(host, port, secure)) as string);
  return { ...instance, url };
}

/** Copies a server's zone and weight into its metadata, where the instances of a registry have them too. */
export function instanceOf(server: ServiceInstance): ServiceInstance {
  const { zone, weight } = server;
  return { ...server, metadata: { ...readMetadata({ zone, weight }), ...server.metadata } };
}

type WrittenServer = string | Pick<ServiceInstance, 'url' | 'weight' | 'zone' | 'id' | 'metadata'>;

/** An item of `loadBalancer.servers`. */
export const server = new Kind<WrittenServer, ServiceInstance>({
  shape: INSTANCE_FIELDS,
  read: readServer,
  json: { type: ['object', 'string'] },
});
