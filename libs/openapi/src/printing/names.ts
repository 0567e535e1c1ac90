import { createHash } from 'node:crypto';
import type { Operation } from '../model.js';

/** Letters that every release of TypeScript takes in a name. */
const WORD =
  /[A-Za-z\d\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f\u03b1-\u03c9\u0410-\u044f\u3041-\u3096\u30a1-\u30fa\u4e00-\u9fa5\uac00-\ud7a3]+/g;

const withInitial = (word: string, change: (letter: string) => string): string =>
  /^[A-Za-z]/.test(word) ? change(word[0]!) + word.slice(1) : word;
const asIdentifier = (name: string): string => (/^\d/.test(name) ? `_${name}` : name);

function joined(text: string): string {
  const words = text.match(WORD) ?? [];
  const isShouted = words.length > 1 && !/[a-z]/.test(text);
  return words
    .map((word) =>
      withInitial(isShouted ? word.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : word, (letter) =>
        letter.toUpperCase(),
      ),
    )
    .join('');
}

export const pascalCase = (text: string): string => asIdentifier(joined(text));
export const camelCase = (text: string): string =>
  asIdentifier(joined(text).replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase()));
export const kebabCase = (text: string): string =>
  (text.replace(/(?<=[a-z])(?=[A-Z])/g, '-').match(/[a-z\d]+/gi) ?? []).join('-').toLowerCase();

/** The names of one scope. A clash is settled by what the name stands for, so that no other name shifts. */
export class Names {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  /** The first of the names that is free; or else the last, with a mark made from `identity`. */
  take(names: readonly string[], identity: string): string {
    let name = names.find((each) => each !== '' && !this.#taken.has(each));
    for (let salt = ''; name === undefined || this.#taken.has(name); salt += '.') {
      name = `${names.at(-1)}_${createHash('sha1')
        .update(identity + salt)
        .digest('hex')
        .slice(0, 4)}`;
    }
    this.#taken.add(name);
    return name;
  }
}

/** Nest calls these, or takes an object that has them for something else. */
const HOOKS = [
  'then',
  'toJSON',
  'onModuleInit',
  'onModuleDestroy',
  'onApplicationBootstrap',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

const RESERVED_METHODS = [...HOOKS, 'prototype', ...Object.getOwnPropertyNames(Object.prototype)];

export const methodScope = (): Names => new Names(RESERVED_METHODS);

/** Names all operations. One whose id is already its name has the first claim to it. */
export function nameMethods(operations: readonly Operation[]): Map<Operation, string> {
  const names = methodScope();
  const claim = ({ id }: Operation): number => (!id ? 2 : camelCase(id) === id ? 0 : 1);
  return new Map(
    operations
      .toSorted((left, right) => claim(left) - claim(right))
      .map((operation) => {
        const { id = '', verb, path, pointer: place } = operation;
        const own = camelCase(id);
        const byRoute = verb.toLowerCase() + joined(path.replace(/\{/g, ' by '));
        return [
          operation,
          names.take([RESERVED_METHODS.includes(own) ? `${own}Operation` : own, byRoute], place.replace(/^[^#]*/, '')),
        ];
      }),
  );
}

const KEYWORDS =
  'arguments await break case catch class const continue debugger default delete do else enum eval export extends false ' +
  'finally for function if implements import in instanceof interface let new null package private protected public ' +
  'return static super switch this throw true try typeof undefined var void while with yield';

/** The names of one method's parameters. */
export const parameterNames = (): Names =>
  new Names([...KEYWORDS.split(' '), 'body', 'query', 'headers', 'cookies', 'options', 'remote']);
