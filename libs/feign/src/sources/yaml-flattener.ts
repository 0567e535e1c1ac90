import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type Node,
  type Scalar,
  visit,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { childKey, type Property, type PropertySet } from './property.js';
import type { YamlFile } from './yaml-file.js';

const MERGE_KEY = '<<';
/** Stands for a value that must not be shown, or for a key that is not a scalar. */
const UNKNOWN_TEXT = '?';
const NULL_SPELLINGS = ['', '~', 'null', 'Null', 'NULL'];
/** Captures `password` in `password:secret`. */
const NAME_BEFORE_COLON = /^([^:]+):./s;

/** Where a node stands in its document. */
interface Position {
  /** The dotted key that leads to the node. */
  readonly key: string;
  /** The offset in the text, which gives the line for messages. */
  readonly offset: number;
  readonly depth: number;
  /** True if an alias or a merge key has led to the node. */
  readonly isAliased: boolean;
}

interface MapEntry {
  readonly value: unknown;
  /** The offset of the entry's key in the text. */
  readonly offset: number;
  /** True if a merge key has brought the entry in from another map. */
  readonly isMerged: boolean;
}

/** Turns one parsed YAML document into properties with dotted keys. It follows aliases and merge keys. */
export class YamlFlattener {
  readonly #properties: Property[] = [];
  readonly #aliasTargets: Map<Alias, Node | undefined>;

  constructor(
    private readonly document: Document.Parsed,
    private readonly file: YamlFile,
  ) {
    this.#aliasTargets = findAliasTargets(document);
  }

  flatten(): PropertySet {
    const { contents } = this.document;
    const isBlank = !contents || (isScalar(contents) && contents.source === '');
    if (isBlank) return { properties: [] };

    if (!isMap(contents)) {
      const problem = "expected keys and values. Write 'key: value', with a space after the colon.";
      throw this.file.errorAt(contents.range[0], problem);
    }

    this.#addNode(contents, { key: '', offset: 0, depth: 0, isAliased: false });
    return { properties: this.#properties };
  }

  #addNode(nodeOrAlias: unknown, position: Position): void {
    const node = this.#resolveAlias(nodeOrAlias);
    const isAliased = position.isAliased || isAlias(nodeOrAlias);
    this.file.checkDepth(position.offset, position.depth);
    if (isAliased) this.file.countAliasedValue(position.offset);

    if (isMap(node) && node.items.length > 0) this.#addMap(node, { ...position, isAliased });
    else if (isSeq(node) && node.items.length > 0) this.#addList(node, { ...position, isAliased });
    else this.#addLeaf(node, position);
  }

  #addMap(map: YAMLMap, { key, depth, isAliased }: Position): void {
    for (const [name, { value, offset, isMerged }] of this.#readEntries(map, depth)) {
      // YAML reads `{ password:secret }` as one key without a value. No message may show the part after the colon.
      const intendedName = value === null ? NAME_BEFORE_COLON.exec(name)?.[1] : undefined;
      if (intendedName) {
        const source = this.file.sourceAt(offset);
        const flaw = 'needs a space after its colon';
        this.#properties.push({ key: childKey(key, intendedName), value: UNKNOWN_TEXT, source, flaw });
        continue;
      }

      this.#addNode(value, { key: childKey(key, name), offset, depth: depth + 1, isAliased: isAliased || isMerged });
    }
  }

  #addList(list: YAMLSeq, { key, offset, depth, isAliased }: Position): void {
    for (const [index, item] of list.items.entries()) {
      const itemOffset = (item as Node).range?.[0] ?? offset;
      this.#addNode(item, { key: `${key}[${index}]`, offset: itemOffset, depth: depth + 1, isAliased });
    }
  }

  /** Adds a scalar, an empty list, an empty map or a missing value. */
  #addLeaf(node: unknown, { key, offset }: Position): void {
    const source = this.file.sourceAt(offset);
    if (!isScalar(node)) {
      // An empty map or a missing value sets nothing. An empty list does: it replaces the list of a lower source.
      const setsNothing = !isSeq(node);
      this.#properties.push({ key, value: '', source, isEmpty: setsNothing, isEmptyList: !setsNothing });
      return;
    }

    const value = node.source ?? '';
    const flaw = findFlaw(node);
    const isNull = node.type === 'PLAIN' && NULL_SPELLINGS.includes(value);
    this.#properties.push({ key, value, source, isEmpty: isNull && !flaw, flaw });
  }

  /** Returns the entries of a map by name. Its own entries override those that its merge keys bring in. */
  #readEntries(map: YAMLMap, depth: number): Map<string, MapEntry> {
    const entries = new Map<string, MapEntry>();

    for (const pair of map.items) {
      const writtenKey = pair.key as Node | null;
      const offset = writtenKey?.range?.[0] ?? map.range![0];
      const keyNode = this.#resolveAlias(writtenKey);
      const name = isScalar(keyNode) ? String(keyNode.value) : UNKNOWN_TEXT;

      if (name === MERGE_KEY) {
        this.#mergeInto(entries, pair.value, offset, depth);
        continue;
      }

      const earlier = entries.get(name);
      if (earlier && !earlier.isMerged) throw this.file.errorAt(offset, `the key '${name}' appears twice. Keep one.`);
      entries.set(name, { value: pair.value, offset, isMerged: false });
    }
    return entries;
  }

  /** Adds the entries of the map, or the maps, that a merge key names. An entry that is already there stays. */
  #mergeInto(entries: Map<string, MapEntry>, mergeValue: unknown, offset: number, depth: number): void {
    const node = this.#resolveAlias(mergeValue);
    const maps = isSeq(node) ? node.items.map((item) => this.#resolveAlias(item)) : [node];

    for (const map of maps) {
      this.file.checkDepth(offset, depth);
      this.file.countAliasedValue(offset);
      if (!isMap(map)) throw this.file.errorAt(offset, 'a merge key needs a map, or a list of maps.');

      for (const [name, entry] of this.#readEntries(map, depth + 1)) {
        this.file.countAliasedValue(offset);
        if (!entries.has(name)) entries.set(name, { ...entry, isMerged: true });
      }
    }
  }

  /** Returns the node that an alias stands for. Any other node is returned as it is. */
  #resolveAlias(node: unknown): unknown {
    if (!isAlias(node)) return node;

    const target = this.#aliasTargets.get(node);
    if (!target) throw this.file.errorAt(node.range![0], 'an alias has no anchor. Quote a value that starts with *.');
    return target;
  }
}

/** An anchor's name may be used again, so each alias stands for the last node before it that has its anchor. */
function findAliasTargets(document: Document): Map<Alias, Node | undefined> {
  const anchors = new Map<string, Node>();
  const targets = new Map<Alias, Node | undefined>();
  visit(document, {
    Node(_, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });
  return targets;
}

/** Returns the reason why a scalar is probably not the value that its author meant, if there is one. */
function findFlaw({ tag, type, source }: Scalar): string | undefined {
  if (tag?.startsWith('!')) return 'starts with !, which YAML reads as a tag. Quote it';
  if (type === 'PLAIN' && source?.startsWith('@')) {
    return 'starts with @. If it is a Maven token, replace it with its value. Otherwise quote it';
  }
  return undefined;
}
