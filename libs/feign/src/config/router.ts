import { serviceOf } from '../balancing/service.js';
import { parseFlag } from '../settings/kinds.js';
import type { Notices } from '../sources/notices.js';
import { Key, type PropertySet } from '../sources/property.js';
import { importSettings } from '../sources/remote-import.js';
import { didYouMean } from '../text/nearest.js';
import type { Routed } from './binder.js';
import { registrationSettings } from './registration-settings.js';
import { INSTANCE_FIELDS } from './spring/load-balancer.js';
import { OPENFEIGN_CLIENT, withFeignPrefix } from './spring/openfeign.js';
import { SPRING_KEYS, SPRING_SERVICE_KEYS } from './spring/projects.js';
import { findRow, type Row } from './spring/table.js';

export interface ClientName {
  readonly contextId: string;
  readonly name: string;
  /** That of its decorator. */
  readonly url?: string;
}

const BLOCKS = 'feign.client.config';
const GLOBAL_VARIABLES = [
  ...['client.default-config', 'client.default-to-properties', 'discovery'],
  ...Object.keys(importSettings),
  ...Object.keys(registrationSettings).map((name) => `registration.${name}`),
];
/** Most keys of a file, and most variables, are nobody's that we know. */
const KNOWN_ROOTS = /^\[?(feign|spring|hystrix|eureka|resilience4j|security)|ribbon/i;

/** Sorts properties into ours, by the part of `feign` that they belong to, and Spring's. Others' are left alone. */
export class Router {
  readonly global: Routed[] = [];
  readonly spring: Routed[] = [];
  readonly #inBlocks: Routed[] = [];

  /** @param ignored Prefixes of keys that are a team's own. */
  constructor(
    private readonly sets: readonly PropertySet[],
    ignored: readonly string[],
    private readonly notices: Notices,
    private readonly resolve: (text: string) => string,
  ) {
    const prefixes = ignored
      .map((prefix) => withFeignPrefix(Key.of(prefix)))
      .map((key) => (key.after('feign') ? key : key.under('feign')).text);
    for (const set of sets) {
      for (const property of set.properties.filter(({ key }) => KNOWN_ROOTS.test(key))) {
        const key = withFeignPrefix(Key.of(property.key, set.isEnvironment));
        if (!key.match(prefixes)) this.#route({ key, property, set });
      }
    }
  }

  /**
   * The properties of each client's block by contextId; those of the default block are under its name.
   * @param unregistered The contextIds of classes from which a client may still be created.
   */
  blocks(clients: readonly ClientName[], defaultName: string, unregistered: () => string[]): Map<string, Routed[]> {
    const blocks = new Map(
      [defaultName, ...clients.map(({ contextId }) => contextId)].map((id) => [id, [] as Routed[]]),
    );
    const strays = new Map<string, string>();
    for (const entry of this.#inBlocks) {
      const { key, property } = entry;
      const exact = !key.isEnvironment && blocks.has(key.head) && !blocks.has(`${key.head}.${key.tail.head}`);
      const id = key.head === '*' ? defaultName : exact ? key.head : undefined;
      const found = id === undefined ? key.match(blocks.keys()) : { name: id, rest: key.tail };
      const name = key.isEnvironment ? property.key : key.head;
      if (found) {
        const row = findRow(OPENFEIGN_CLIENT, found.rest);
        if (!row) blocks.get(found.name)!.push({ ...entry, key: found.rest });
        else if ('alias' in row) blocks.get(found.name)!.push(aliased(row, entry));
        else this.#advise(row, entry);
      } else if (!strays.has(name) && !key.match(unregistered())) {
        strays.set(
          name,
          `${property.source}: no client is registered for the block '${name}'.${didYouMean(key.head, [...blocks.keys()])}`,
        );
      }
    }
    const services = clients.map((client) => ({
      ...client,
      name: this.#serviceOf(client, blocks.get(client.contextId)!),
    }));
    for (const entry of this.spring) this.#routeByService(entry, services, blocks);
    for (const line of strays.values()) this.notices.warn(line);
    // Within one source, our own key wins over Spring's for a service.
    const rankOf = (entry: Routed): number => this.sets.indexOf(entry.set) * 2 + (entry.isOfService ? 0 : 1);
    for (const block of blocks.values()) block.sort((left, right) => rankOf(left) - rankOf(right));
    return blocks;
  }

  #route(entry: Routed): void {
    const row = findRow(SPRING_KEYS, entry.key);
    if (row && 'advice' in row) return this.#advise(row, entry);
    const isAlias = !!row && 'alias' in row;
    // A switch is an alias, and is read by the tables that it turns on too.
    if (row || !entry.key.after('feign')) this.spring.push(entry);
    if (row && !isAlias) return;

    const key = isAlias ? row.rest.under(row.alias) : entry.key;
    const own = key.after('feign');
    const inBlock = key.after(BLOCKS);
    if (inBlock && inBlock.text !== '') {
      this.#inBlocks.push({ ...entry, key: inBlock, isAlias });
    } else if (own && (key.isEnvironment ? own.match(GLOBAL_VARIABLES) : !isEmptySpringSection(key, entry))) {
      // Other FEIGN_ variables may be the user's placeholders, or the links of a Kubernetes service.
      this.global.push({ ...entry, key: own, isAlias });
    }
  }

  #serviceOf({ name, url }: ClientName, block: readonly Routed[]): string {
    const written = block.findLast(({ key, property }) => key.after('url')?.text === '' && property.value)?.property
      .value;
    try {
      return serviceOf(name, this.resolve(written ?? url ?? '')).name;
    } catch {
      // It is reported when the url is read.
      return name;
    }
  }

  #routeByService(entry: Routed, clients: readonly ClientName[], blocks: Map<string, Routed[]>): void {
    if (!/servers|instances/i.test(entry.key.text)) return;
    for (const { name, contextId } of new Map(
      clients.map((client) => [`${client.name} ${client.contextId}`, client]),
    ).values()) {
      const rows = Object.entries(SPRING_SERVICE_KEYS).map(
        ([key, row]) => [key.replace('*', () => name), row] as const,
      );
      const row = findRow(Object.fromEntries(rows), entry.key);
      if (!row || !('alias' in row) || (row.rest.text !== '' && !/^\d+$/.test(row.rest.head))) continue;
      const { head, tail } = row.rest;
      const field = findRow(INSTANCE_FIELDS, tail);
      if (field && 'alias' in field) {
        const rest = field.rest.under(`${head}.${field.alias}`);
        blocks.get(contextId)!.push({ ...entry, key: rest.under(row.alias), isAlias: true, isOfService: true });
      } else if (tail.text === '') {
        blocks.get(contextId)!.push({ ...entry, key: row.rest.under(row.alias), isAlias: true, isOfService: true });
      } else if (!field) {
        this.#advise({ name: 'instances', advice: 'Give each instance a uri, or a host and a port' }, entry);
      }
    }
  }

  #advise(row: Row & { name: string }, { property }: Routed): void {
    if ('advice' in row && !row.harmless?.test(property.value)) this.notices.advise(row.advice, row.advice, property);
  }
}

/** A key within a client's block, under our name and with our value. */
function aliased({ alias, values }: Extract<Row, { alias: string }>, entry: Routed): Routed {
  const { property } = entry;
  const value = values?.[String(parseFlag(property.value))] ?? property.value;
  return { ...entry, key: entry.key.with(alias), property: { ...property, value }, isAlias: true };
}

function isEmptySpringSection(key: Key, { property }: Routed): boolean {
  return !!property.isEmpty && Object.keys(SPRING_KEYS).some((name) => Key.of(name).after(key.text));
}
