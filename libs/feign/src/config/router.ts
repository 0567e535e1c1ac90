import { didYouMean } from '../text/nearest.js';
import type { Routed } from './binder.js';
import { Key, type PropertySet } from './property.js';
import {
  INSTANCE_FIELDS,
  lookUp,
  type Meaning,
  SPRING_CLIENT_KEYS,
  SPRING_KEYS,
  SPRING_SERVICE_KEYS,
  toFeign,
} from './spring-keys.js';

export interface ClientName {
  readonly contextId: string;
  /** The service. */
  readonly name: string;
}

const BLOCKS = 'feign.client.config';

/** Sorts properties into ours, by the part of `feign` that they belong to, and others', which are left alone. */
export class Router {
  readonly global: Routed[] = [];
  /** By what they are about, so that each is given once. */
  readonly warnings = new Map<string, string>();
  readonly #inBlocks: Routed[] = [];
  readonly #others: Routed[] = [];

  constructor(private readonly sets: readonly PropertySet[]) {
    for (const set of sets) {
      for (const property of set.properties)
        this.#route({ key: Key.of(property.key, set.isEnvironment), property, set });
    }
  }

  /** The properties of each client's block by contextId; those of the default block are under its name. */
  blocks(clients: readonly ClientName[], defaultName: string): Map<string, Routed[]> {
    const blocks = new Map(
      [defaultName, ...clients.map(({ contextId }) => contextId)].map((id) => [id, [] as Routed[]]),
    );
    for (const entry of this.#others) this.#routeByService(entry, clients, blocks);
    for (const entry of this.#inBlocks) {
      const { key, property } = entry;
      const exact = !key.isEnvironment && blocks.has(key.head) && !blocks.has(`${key.head}.${key.tail.head}`);
      const id = key.head === '*' ? defaultName : exact ? key.head : undefined;
      const found = id === undefined ? key.match(blocks.keys()) : { name: id, rest: key.tail };
      if (!found) {
        const name = key.isEnvironment ? property.key : key.head;
        const nearest = didYouMean(key.head, [...blocks.keys()]);
        this.#warn(`block ${name}`, `${property.source}: no client is registered for the block '${name}'.${nearest}`);
        continue;
      }
      const meaning = lookUp(SPRING_CLIENT_KEYS, found.rest);
      if (meaning) this.#advise(meaning, entry);
      else blocks.get(found.name)!.push({ ...entry, key: found.rest });
    }
    for (const block of blocks.values())
      block.sort((left, right) => this.sets.indexOf(left.set) - this.sets.indexOf(right.set));
    return blocks;
  }

  #route(entry: Routed): void {
    let key = toFeign(entry.key);
    const meaning = lookUp(SPRING_KEYS, key);
    if (meaning && 'advice' in meaning) return this.#advise(meaning, entry);
    if (meaning) key = meaning.rest.under(meaning.to);

    const own = key.after('feign');
    const inBlock = key.after(BLOCKS);
    if (inBlock && inBlock.text !== '') {
      this.#inBlocks.push({ ...entry, key: inBlock });
    } else if (!own) {
      this.#others.push(entry);
    } else if (
      key.isEnvironment
        ? own.match(['client.default-config', 'client.default-to-properties', 'discovery'])
        : !isEmptySpringSection(key, entry)
    ) {
      // Other FEIGN_ variables may be the user's placeholders, or the links of a Kubernetes service.
      this.global.push({ ...entry, key: own });
    }
  }

  #routeByService(entry: Routed, clients: readonly ClientName[], blocks: Map<string, Routed[]>): void {
    if (!/ribbon|instances/i.test(entry.key.text)) return;
    for (const { name, contextId } of clients) {
      const rows = Object.entries(SPRING_SERVICE_KEYS).map(([key, meaning]) => [key.replace('*', () => name), meaning]);
      const meaning = lookUp(Object.fromEntries(rows) as Record<string, Meaning>, entry.key);
      if (!meaning || (meaning.rest.text !== '' && 'to' in meaning && !/^\d+$/.test(meaning.rest.head))) continue;
      const { head, tail } = meaning.rest;
      const field = tail.match(Object.keys(INSTANCE_FIELDS));
      if ('advice' in meaning) this.#advise(meaning, entry);
      else if (tail.text !== '' && !field) this.#advise({ name: tail.head, advice: 'Give each instance a uri' }, entry);
      else {
        const rest = field ? tail.with(`${head}.${INSTANCE_FIELDS[field.name]}`) : meaning.rest;
        blocks.get(contextId)!.push({ ...entry, key: rest.under(meaning.to) });
      }
    }
  }

  #advise(meaning: Meaning & { name: string }, { property }: Routed): void {
    if (!('advice' in meaning) || property.isEmpty) return;
    this.#warn(
      meaning.name,
      `${property.source}: the Spring key '${property.key}' has no effect here. ${meaning.advice}.`,
    );
  }

  #warn(about: string, message: string): void {
    if (!this.warnings.has(about)) this.warnings.set(about, message);
  }
}

function isEmptySpringSection(key: Key, { property }: Routed): boolean {
  return !!property.isEmpty && Object.keys(SPRING_KEYS).some((name) => Key.of(name).after(key.text));
}
