import {
  type Alias,
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  type Scalar,
  visit,
  type YAMLMap,
} from 'yaml';
import { FeignConfigError } from '../http/errors.js';
import { requireHeap } from '../text/heap.js';
import { childKey, MAX_DEPTH, type Property, type PropertySet } from './property.js';

const MAX_ALIASED_NODES = 100_000;
const HEAP_PER_LEXEME = 300;
const TOO_DEEP = `it is nested more than ${MAX_DEPTH} deep.`;

const NO_SPACE = 'needs a space after its colon';

function flawOf({ tag, type, source }: Scalar): string | undefined {
  if (tag?.startsWith('!')) return 'starts with !, which YAML reads as a tag. Quote it';
  return type === 'PLAIN' && source?.startsWith('@')
    ? 'starts with @. Quote it, or replace the Maven token'
    : undefined;
}

type Fail = (offset: number, problem: string) => never;

/** Parses token by token, so that runaway nesting is refused before it costs time or stack. */
function* tokens(text: string, lines: LineCounter, fail: Fail): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let heap = 0;
  for (const lexeme of new Lexer().lex(text)) {
    heap += HEAP_PER_LEXEME + (lexeme[0] === '"' ? lexeme.length * 32 : 0);
    requireHeap(heap, 'reading it');
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH + 2) fail(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

/** Reads JSON as the YAML that it is, for the line numbers. A comment would there become part of the next key. */
export function readJson(text: string, file: string): PropertySet[] {
  const stringOrComment = /("(?:[^"\\\n]|\\.)*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g;
  return readYaml(
    text.replace(stringOrComment, (comment, string?: string) => string ?? comment.replace(/.+/g, ' ')),
    file,
  );
}

/** Reads YAML. Every scalar stays the text that was typed. */
export function readYaml(text: string, file: string): PropertySet[] {
  const lines = new LineCounter();
  const sourceAt = (offset: number): string => `${file}:${lines.linePos(offset).line}`;
  const fail: Fail = (offset, problem) => {
    throw new FeignConfigError([`${sourceAt(offset)}: ${problem}`]);
  };
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  let aliased = 0;

  return Array.from(composer.compose(tokens(text, lines, fail)), (document) => {
    // Spring's files hold Maven tokens such as @project.version@, which matter only in a value that is read.
    const error = document.errors.find(({ code, pos }) => code !== 'BAD_SCALAR_START' || text[pos[0]] !== '@');
    // The rest of a message may quote the text, which may hold a secret.
    if (error) fail(error.pos[0], `broken syntax: ${error.message.replace(/(: |\s"|(?<=escape sequence) ).*/s, '')}.`);

    const anchors = new Map<string, Node>();
    const targets = new Map<Alias, Node | undefined>();
    visit(document, {
      Node(_, node) {
        if (isAlias(node)) targets.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
    const follow = (node: unknown): unknown =>
      isAlias(node)
        ? (targets.get(node) ?? fail(node.range![0], 'an alias has no anchor. Quote a value that starts with *.'))
        : node;
    const count = (offset: number, depth: number): void => {
      if (depth > MAX_DEPTH) fail(offset, TOO_DEEP);
      if (++aliased > MAX_ALIASED_NODES) fail(offset, `its aliases expand to more than ${MAX_ALIASED_NODES} values.`);
    };

    /** A map's own entries, over those that its merge keys bring in. */
    function entriesOf(map: YAMLMap, depth: number): Map<string, { value: unknown; offset: number; merged: boolean }> {
      const entries: ReturnType<typeof entriesOf> = new Map();
      for (const pair of map.items) {
        const key = follow(pair.key);
        const offset = (pair.key as Node | null)?.range?.[0] ?? map.range![0];
        const name = isScalar(key) ? String(key.value) : '?';
        if (name !== '<<') {
          if (entries.get(name)?.merged === false) fail(offset, `the key '${name}' appears twice. Keep one.`);
          entries.set(name, { value: pair.value, offset, merged: false });
          continue;
        }
        const given = follow(pair.value);
        for (const parent of isSeq(given) ? given.items.map(follow) : [given]) {
          count(offset, depth);
          if (!isMap(parent)) return fail(offset, 'a merge key needs a map, or a list of maps.');
          for (const [inherited, entry] of entriesOf(parent, depth + 1)) {
            count(offset, depth);
            if (!entries.has(inherited)) entries.set(inherited, { ...entry, merged: true });
          }
        }
      }
      return entries;
    }

    const properties: Property[] = [];
    function flatten(given: unknown, key: string, offset: number, depth: number, isAliased: boolean): void {
      const node = follow(given);
      isAliased ||= node !== given;
      if (isAliased || depth > MAX_DEPTH) count(offset, depth);
      if (isMap(node) && node.items.length > 0) {
        for (const [name, entry] of entriesOf(node, depth)) {
          // In `{ password:secret }` all is one key, which no message may show.
          const [, start] = entry.value === null ? (/^([^:]+):./s.exec(name) ?? []) : [];
          if (start)
            properties.push({ key: childKey(key, start), value: '?', source: sourceAt(entry.offset), flaw: NO_SPACE });
          else flatten(entry.value, childKey(key, name), entry.offset, depth + 1, isAliased || entry.merged);
        }
      } else if (isSeq(node) && node.items.length > 0) {
        node.items.forEach((item, index) =>
          flatten(item, `${key}[${index}]`, (item as Node).range?.[0] ?? offset, depth + 1, isAliased),
        );
      } else {
        const scalar = isScalar(node) ? node : undefined;
        const value = scalar?.source ?? '';
        const isEmpty = !isSeq(node) && (!scalar || (scalar.type === 'PLAIN' && /^(~|null|Null|NULL)?$/.test(value)));
        const flaw = scalar && flawOf(scalar);
        properties.push({ key, value, source: sourceAt(offset), isEmpty: isEmpty && !flaw, flaw });
      }
    }

    const { contents } = document;
    if (isMap(contents)) flatten(contents, '', 0, 0, false);
    else if (contents && !(isScalar(contents) && contents.source === '')) {
      fail(contents.range[0], "expected keys and values. Write 'key: value', with a space after the colon.");
    }
    return { properties };
  });
}
