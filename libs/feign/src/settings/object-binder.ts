import { messageOf } from '../http/errors.js';
import { didYouMean } from '../text/nearest.js';
import { entriesOf, kindOf } from '../text/values.js';
import {
  assign,
  type Assignment,
  type Binding,
  isUnsetOfflineAddress,
  type Layer,
  UnresolvedPlaceholder,
} from './assignment.js';
import { IMPORT_CYCLE, type Owner } from './component.js';
import type { Kind, Shape } from './kinds.js';
import { SYNONYMS } from './spelling.js';

/** In code, placeholders are resolved only in these settings and in headers. */
const SETTINGS_WITH_PLACEHOLDERS = ['url', 'path'];

/** Checks a settings object that is written in code. Mistakes are added to the binding's problems. */
export function bindObject(root: Kind, settings: unknown, source: string, owner: Owner, binding: Binding): Layer {
  const binder = new ObjectBinder(source, owner, binding);
  binder.bind(root, [], settings);
  return binder.layer;
}

class ObjectBinder {
  readonly layer: Assignment[] = [];

  constructor(
    private readonly source: string,
    private readonly owner: Owner,
    private readonly binding: Binding,
  ) {}

  bind(kind: Kind, path: readonly string[], value: unknown): void {
    const { shape, each, word } = kind.facts;
    const isSectionAsWord = word !== undefined && typeof value === 'string';
    const isSectionOrMap = shape !== undefined || each !== undefined;
    if (!isSectionOrMap || isSectionAsWord) {
      this.#bindValue(kind, path, value);
      return;
    }

    const isObject = Boolean(entriesOf(value));
    if (!isObject) {
      this.#report(`${nameOf(path)} must be an object, but is ${kindOf(value)}.`);
      return;
    }

    // A section has a `shape` with fixed names. A map has any names, and `each` is the kind of its values.
    for (const [key, child] of Object.entries(value as object)) {
      if (shape) this.#bindSectionKey(shape, path, key, child);
      else if (child !== undefined) this.bind(each!, [...path, key], child);
    }
  }

  #bindSectionKey(shape: Shape, sectionPath: readonly string[], writtenKey: string, value: unknown): void {
    const key = Object.hasOwn(SYNONYMS, writtenKey) ? SYNONYMS[writtenKey]! : writtenKey;
    const path = [...sectionPath, key];
    if (!Object.hasOwn(shape, key)) {
      this.#report(`unknown setting ${nameOf(path)}.${didYouMean(key, Object.keys(shape))}`);
      return;
    }

    const kind = shape[key]!;
    if (value !== undefined) {
      this.bind(kind, path, value);
      return;
    }

    // An undefined value normally means that the setting is unset. For a component, it is usually a class that an
    // import cycle has left undefined. Only the setting of a component has a list of built-in names.
    const isComponentWithoutBuiltIns = kind.facts.builtIn?.length === 0;
    if (isComponentWithoutBuiltIns) this.#report(`'${key}' ${IMPORT_CYCLE}, or leave the key out.`);
  }

  #bindValue(kind: Kind, path: readonly string[], written: unknown): void {
    const { source, owner, binding } = this;
    const key = path.at(-1)!;
    try {
      const hasPlaceholders = SETTINGS_WITH_PLACEHOLDERS.includes(key) || kind.facts.namedAs === 'header';
      const value = hasPlaceholders ? this.#resolve(written) : written;
      const isSecret = hasPlaceholders && this.#holdsSecret(written);
      // An empty URL counts as none, as in Spring, so that `${USERS_URL:}` can leave the client to the load balancer.
      if (key === 'url' && value === '') return;
      this.layer.push(assign(kind, path, value, { source, owner, components: binding.components, isSecret }));
    } catch (error) {
      if (isUnsetOfflineAddress(path, error, binding)) return;
      const problem = this.#report(`${nameOf(path)} ${messageOf(error)}.`);
      if (error instanceof UnresolvedPlaceholder) binding.unresolved?.set(problem, path.join('.'));
    }
  }

  #resolve(written: unknown): unknown {
    const resolveItem = (item: unknown): unknown => (typeof item === 'string' ? this.binding.resolve(item) : item);
    return Array.isArray(written) ? written.map(resolveItem) : resolveItem(written);
  }

  #holdsSecret(written: unknown): boolean {
    const items: unknown[] = Array.isArray(written) ? written : [written];
    return items.some((item) => this.binding.holdsSecret?.(String(item)));
  }

  /** Returns the line that it has added to the problems. */
  #report(problem: string): string {
    const line = `${this.source}: ${problem}`;
    this.binding.problems.push(line);
    return line;
  }
}

function nameOf(path: readonly string[]): string {
  return path.length > 0 ? `'${path.join('.')}'` : 'the settings';
}
