import { serviceOf } from '../balancing/service.js';
import { parseFlag } from '../settings/value-kinds.js';
import type { Notices } from '../sources/notices.js';
import type { Key, KeyMatch, PropertySet } from '../sources/property.js';
import { didYouMean } from '../text/nearest.js';
import type { RoutedProperty } from './routed-property.js';
import type { Router } from './router.js';
import { INSTANCE_FIELDS } from './spring/load-balancer.js';
import { OPENFEIGN_CLIENT } from './spring/openfeign.js';
import { SPRING_SERVICE_KEYS } from './spring/projects.js';
import { type AliasRow, findRow, giveAdvice, type Table } from './spring/table.js';

/** This quick test finds the keys that may be in `SPRING_SERVICE_KEYS`. */
const MAY_LIST_SERVERS = /servers|instances/i;
const DIGITS = /^\d+$/;
const INSTANCE_ADVICE = { advice: 'Give each instance a uri, or a host and a port' };

/** What decides which keys are meant for a client. */
export interface ClientIdentity {
  readonly contextId: string;
  readonly name: string;
  /** The `url` in the client's decorator. */
  readonly url?: string;
}

/** The properties of each client by its contextId. Those for all clients are under the name of the default block. */
export type ClientBlocks = Map<string, RoutedProperty[]>;

interface SortOptions {
  readonly clients: readonly ClientIdentity[];
  readonly defaultBlockName: string;
  /** Lists the contextIds of all loaded classes. A class that is not registered may still become a client later. */
  readonly listLoadedIds: () => string[];
  readonly resolve: (text: string) => string;
  readonly notices: Notices;
}

/**
 * Gives each client its block of properties, from the lowest precedence to the highest. A block has the keys under
 * `feign.client.config.<contextId>`, and Spring's keys that list the servers of the client's service.
 */
export function sortIntoBlocks(router: Router, options: SortOptions): ClientBlocks {
  const blocks: ClientBlocks = new Map();
  blocks.set(options.defaultBlockName, []);
  for (const { contextId } of options.clients) blocks.set(contextId, []);

  const unknownBlockWarnings = addClientKeys(blocks, router.clients, options);
  addServiceKeys(blocks, router.spring, options);
  for (const warning of unknownBlockWarnings) options.notices.warn(warning);

  for (const block of blocks.values()) sortByPrecedence(block, router.sets);
  return blocks;
}

/** Adds each property to the block that its key names. It returns one warning for each block that belongs to no client. */
function addClientKeys(blocks: ClientBlocks, entries: readonly RoutedProperty[], options: SortOptions): string[] {
  const warningsByBlockName = new Map<string, string>();

  for (const entry of entries) {
    const { key, property } = entry;
    const match = matchBlockName(key, blocks, options.defaultBlockName);
    if (match) {
      addToBlock(blocks.get(match.name)!, { ...entry, key: match.rest }, options.notices);
      continue;
    }

    // An environment variable does not show where the name of the block ends, so the warning names all of it.
    const blockName = key.isEnvironment ? property.key : key.head;
    if (warningsByBlockName.has(blockName)) continue;

    const isForUnregisteredClass = key.match(options.listLoadedIds()) !== undefined;
    if (isForUnregisteredClass) continue;

    const suggestion = didYouMean(key.head, [...blocks.keys()]);
    const warning = `${property.source}: no client is registered for the block '${blockName}'.${suggestion}`;
    warningsByBlockName.set(blockName, warning);
  }
  return [...warningsByBlockName.values()];
}

function matchBlockName(key: Key, blocks: ClientBlocks, defaultBlockName: string): KeyMatch | undefined {
  const { head, tail } = key;
  // The aliases of Spring's keys name the default block as `*`.
  if (head === '*') return { name: defaultBlockName, rest: tail };

  // A name in its exact spelling wins, unless it is only the start of a longer one, as `users` is of `users.admin`.
  const isExactName = !key.isEnvironment && blocks.has(head);
  const startsLongerName = blocks.has(`${head}.${tail.head}`);
  if (isExactName && !startsLongerName) return { name: head, rest: tail };

  return key.match(blocks.keys());
}

/** Adds a property to a client's block. A key that exists only in Spring is translated to ours, or else gets advice. */
function addToBlock(block: RoutedProperty[], entry: RoutedProperty, notices: Notices): void {
  const row = findRow(OPENFEIGN_CLIENT, entry.key);
  if (!row) block.push(entry);
  else if ('alias' in row) block.push(translateAlias(row, entry));
  else if ('advice' in row) giveAdvice(row, entry.property, notices);
}

/** Returns a property of Spring's with our key, and with our value for `true` or `false`. */
function translateAlias({ alias, values }: AliasRow, entry: RoutedProperty): RoutedProperty {
  const { key, property } = entry;
  const flag = parseFlag(property.value);
  const value = values?.[String(flag)] ?? property.value;
  return { ...entry, key: key.with(alias), property: { ...property, value }, isAlias: true };
}

/** Adds keys such as `orders.ribbon.listOfServers` to the block of each client that calls that service. */
function addServiceKeys(blocks: ClientBlocks, springEntries: readonly RoutedProperty[], options: SortOptions): void {
  // Several classes may be parts of one client, whose block must get each key only once.
  const callers = new Map<string, { block: RoutedProperty[]; serviceKeys: Table }>();
  for (const client of options.clients) {
    const block = blocks.get(client.contextId)!;
    const service = findServiceName(client, block, options);
    callers.set(`${service} ${client.contextId}`, { block, serviceKeys: keysForService(service) });
  }

  for (const entry of springEntries) {
    if (!MAY_LIST_SERVERS.test(entry.key.text)) continue;

    for (const { block, serviceKeys } of callers.values()) {
      const key = translateServiceKey(entry, serviceKeys, options.notices);
      if (key) block.push({ ...entry, key, isAlias: true, isForService: true });
    }
  }
}

/** A client calls the service that a url such as `lb://orders` names, or else the one that has the client's name. */
function findServiceName(client: ClientIdentity, block: readonly RoutedProperty[], { resolve }: SortOptions): string {
  const urlEntry = block.findLast(({ key, property }) => key.after('url')?.text === '' && property.value !== '');
  const url = urlEntry?.property.value ?? client.url ?? '';
  try {
    return serviceOf(client.name, resolve(url)).name;
  } catch {
    // The mistake is reported when the url is read as a setting.
    return client.name;
  }
}

/** Returns `SPRING_SERVICE_KEYS` with the name of a service in place of each `*`. */
function keysForService(service: string): Table {
  const rows = Object.entries(SPRING_SERVICE_KEYS);
  return Object.fromEntries(rows.map(([key, row]) => [key.split('*').join(service), row]));
}

/**
 * Returns our key for one of Spring's that lists a service's servers, or undefined for any other key.
 * For example, `…simple.instances.orders[0].uri` gives `load-balancer.servers.0.url`.
 */
function translateServiceKey(entry: RoutedProperty, serviceKeys: Table, notices: Notices): Key | undefined {
  const row = findRow(serviceKeys, entry.key);
  if (!row || !('alias' in row)) return undefined;

  const { head: index, tail: fieldKey } = row.rest;
  const isListOrItem = row.rest.text === '' || DIGITS.test(index);
  if (!isListOrItem) return undefined;
  if (fieldKey.text === '') return row.rest.under(row.alias);

  const field = findRow(INSTANCE_FIELDS, fieldKey);
  if (!field) {
    giveAdvice(INSTANCE_ADVICE, entry.property, notices);
    return undefined;
  }
  return 'alias' in field ? field.rest.under(`${row.alias}.${index}.${field.alias}`) : undefined;
}

/** Sorts by source. Within one source, a key in the client's block wins over Spring's key for the service. */
function sortByPrecedence(block: RoutedProperty[], sets: readonly PropertySet[]): void {
  const rankOfSource = (entry: RoutedProperty) => sets.indexOf(entry.set);
  const rankInSource = (entry: RoutedProperty) => (entry.isForService ? 0 : 1);

  block.sort((left, right) => {
    if (left.set !== right.set) return rankOfSource(left) - rankOfSource(right);
    return rankInSource(left) - rankInSource(right);
  });
}
