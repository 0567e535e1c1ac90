import { messageOf } from '../http/errors.js';
import {
  assign,
  type Assignment,
  type Binding,
  isNeedless,
  type Layer,
  UnresolvedPlaceholder,
} from '../settings/assignment.js';
import type { Kind } from '../settings/kinds.js';
import { kebab, squash, SYNONYMS } from '../settings/spelling.js';
import { mayQuote, UNRESOLVED_IN_SECRET } from '../sources/placeholders.js';
import { type Key, type Property, type PropertySet, splitList } from '../sources/property.js';
import { didYouMean } from '../text/nearest.js';

/** A property on its way into a block, with what is left of its key. */
export interface Routed {
  readonly key: Key;
  readonly property: Property;
  readonly set: PropertySet;
  /** It was written under Spring's name for the key. */
  readonly isAlias?: boolean;
  /** It was written for the client's service, and not in the client's block. */
  readonly isOfService?: boolean;
}

interface Leaf {
  readonly node: Kind;
  readonly path: readonly string[];
  /** With keys that are empty, or an index and perhaps a field of that item. */
  entries: Routed[];
}

/** A header's or a query parameter's name is all the rest of the key, but for an index. */
function takeName(key: Key, isHeader: boolean): { name: string; rest: Key } {
  const [, written, index = ''] = (key.isEnvironment ? /^(.+?)(?:\.(\d+))?$/s : /^(.+?)(\[\d+])?$/s).exec(key.text)!;
  const name = key.isEnvironment
    ? written!.toLowerCase().replaceAll('.', isHeader ? '-' : '_')
    : written!.replace(/^\[(.*)]$/s, '$1');
  return { name, rest: key.with(index) };
}

const IGNORING = ' If the key is your own, list its prefix in forRoot({ ignoreKeys }).';

/** Follows a key down the schema. An unknown one throws; an empty section gives nothing. */
function findLeaf(root: Kind, entry: Routed, owner: string, methods: readonly string[]) {
  const isGlobal = !root.facts.shape?.methods;
  const path: string[] = [];
  let { key } = entry;
  for (let node = root; ;) {
    const { shape, each } = node.facts;
    if (!shape && !each) return { node, path, key };
    if (key.text === '') {
      if (entry.property.isEmpty || entry.property.value === '') return undefined;
      if (node.facts.word) return { node, path, key };
      throw new Error(`'${path.map(kebab).join('.') || 'the block'}'${owner} is a section, and cannot have a value.`);
    }
    const isMethod = path.at(-1) === 'methods' && each;
    const names = shape ? Object.keys(shape) : methods;
    const synonyms = Object.keys(SYNONYMS).filter((synonym) => shape && SYNONYMS[synonym]! in shape);
    const found =
      shape || isMethod ? key.match([...names, ...synonyms]) : takeName(key, each?.facts.namedAs === 'header');
    if (!found) {
      const written = key.isEnvironment ? key.text.toLowerCase().replaceAll('.', '-') : key.head;
      const valid = isMethod || /[a-z][A-Z]/.test(written) ? names : names.map(kebab);
      const name = isMethod ? `method '${written}'` : `setting '${[...path.map(kebab), written].join('.')}'`;
      throw new Error(
        `unknown ${name}${owner}.${didYouMean(written, valid)}${isGlobal && path.length < 2 ? IGNORING : ''}`,
      );
    }
    const name = synonyms.includes(found.name) ? SYNONYMS[found.name]! : found.name;
    path.push(name);
    node = each ?? shape![name]!;
    key = found.rest;
  }
}

/** A null, an empty variable and `${NAME:}` leave a setting to the lower sources. */
function isUnset({ property: { value, isEmpty }, set }: Routed, node: Kind, { resolve }: Binding): boolean {
  // A header or a parameter may be blank on purpose.
  if (isEmpty) return node.facts.list !== 'verbatim' || value !== '';
  try {
    return set.isEnvironment ? value === '' : value !== '' && resolve(value) === '';
  } catch {
    // It is reported unless a higher source replaces it.
    return false;
  }
}

const isSpringPrefixed = ({ key }: Property): boolean => /^\[?spring/i.test(key);
const bothPrefixes = (winner: Property, loser: Property): string =>
  `${winner.source}: '${winner.key}' wins here over '${loser.key}' (${loser.source}), while a release of Spring reads only one of the two prefixes. Keep one.`;

function readValue({ node, entries }: Leaf, binding: Binding): unknown {
  const textOf = ({ property, set }: Routed): string => {
    if (property.flaw) throw new Error(property.flaw);
    binding.noteUse?.(property);
    try {
      return set.isEnvironment ? property.value : binding.resolve(property.value);
    } catch (error) {
      throw mayQuote(property, node.facts.secret || property.isSecret)
        ? error
        : new UnresolvedPlaceholder(UNRESOLVED_IN_SECRET);
    }
  };
  const { list } = node.facts;
  const last = entries.at(-1)!;
  if (last.key.text === '') return list === 'commas' ? splitList(textOf(last)) : textOf(last);

  const items = new Map<number, unknown>();
  for (const entry of entries.filter(({ key }) => key.text !== '')) {
    const { head, tail } = entry.key;
    if (!list || !/^\d+$/.test(head)) {
      throw new Error(list ? `is a list, and has no key '${head}'` : 'takes one value, not a list or a section');
    }
    const item = Object(items.get(Number(head))) as { metadata?: object };
    const inMetadata = tail.after('metadata');
    const field = inMetadata?.text
      ? { metadata: { ...item.metadata, [takeName(inMetadata, false).name]: textOf(entry) } }
      : { [tail.text.toLowerCase()]: textOf(entry) };
    items.set(Number(head), tail.text === '' ? textOf(entry) : { ...item, ...field });
  }
  return [...items].sort(([left], [right]) => left - right).map(([, item]) => item);
}

/**
 * Checks the properties of one block against a schema.
 * @param owner Ends a message's subject, as in " for client 'users'".
 */
export function bindBlock(
  schema: Kind,
  routed: readonly Routed[],
  owner: string,
  methods: readonly string[],
  binding: Binding,
): Layer {
  const leaves = new Map<string, Leaf>();
  function report({ set }: Routed, problem: string): void {
    if (set.isLenient) binding.warn?.(`${problem} It is left out.`);
    else binding.problems.push(problem);
  }
  for (const entry of routed) {
    try {
      const found = findLeaf(schema, entry, owner, methods);
      if (!found || isUnset(entry, found.node, binding)) continue;
      // A variable cannot spell `apiKey` or `X-Api-Key`, so it takes the name from the source that it overrides.
      const isLike = ({ path }: Leaf): boolean => squash(path.join()) === squash(found.path.join());
      if (entry.set.isEnvironment) found.path = [...([...leaves.values()].find(isLike) ?? found).path];
      const id = found.path.join('.');
      const earlier = leaves.get(id)?.entries;
      const entries = earlier?.[0]!.set === entry.set ? earlier : [];
      const twin = earlier?.find(({ property }) => isSpringPrefixed(property) !== isSpringPrefixed(entry.property));
      if (
        twin &&
        !twin.isAlias &&
        !entry.isAlias &&
        !entry.set.isEnvironment &&
        twin.property.value !== entry.property.value
      )
        binding.warn?.(bothPrefixes(entry.property, twin.property));
      entries.push({ ...entry, key: found.key });
      // The higher source comes last, so that it also wins between two spellings of a header.
      leaves.delete(id);
      leaves.set(id, { ...found, entries });
    } catch (error) {
      if (!binding.isReferredTo?.(entry.property.key)) report(entry, `${entry.property.source}: ${messageOf(error)}`);
    }
  }

  const refused = new Set<Property>();
  const layer = [...leaves.values()].flatMap((leaf): Assignment[] => {
    const entry = leaf.entries.at(-1)!.key.text === '' ? leaf.entries.at(-1)! : leaf.entries[0]!;
    const { property, set } = entry;
    const { source } = property;
    const springKey = entry.isAlias && !set.isEnvironment ? property.key : undefined;
    try {
      const value = readValue(leaf, binding);
      if (value === '' && !leaf.node.facts.list) return [];
      if (leaf.path.at(-2) === 'defaultQueryParameters' && /%[\da-f]{2}/i.test(String(value)))
        binding.warn?.(
          `${source}: the value of '${property.key}' looks encoded. Spring sends it as it is, but here it is encoded again. Write the plain value.`,
        );
      const isSecret = leaf.entries.some(
        (each) => each.property.isSecret || binding.holdsSecret?.(each.property.value),
      );
      const origin = { ...binding, source, owner: 'root', isSecret } as const;
      return [{ ...assign(leaf.node, leaf.path, value, origin), set, springKey }];
    } catch (error) {
      if (isNeedless(leaf.path, error, binding)) return [];
      if (leaf.node.facts.isAdded && binding.isReferredTo?.(property.key)) return [];
      const name = leaf.path.map((step, index) =>
        /^(methods$|metadata$|default[RQ])/.test(leaf.path[index - 1] ?? '') ? step : kebab(step),
      );
      const problem = `${property.source}: '${name.join('.')}'${owner} ${messageOf(error)}.`;
      report(entry, problem);
      if (error instanceof UnresolvedPlaceholder) binding.unresolved?.set(problem, leaf.path.join('.'));
      if (set.isLenient) for (const each of leaf.entries) refused.add(each.property);
      return [];
    }
  });
  // What a refused value has hidden comes back.
  return refused.size === 0
    ? layer
    : bindBlock(
        schema,
        routed.filter(({ property }) => !refused.has(property)),
        owner,
        methods,
        binding,
      );
}
