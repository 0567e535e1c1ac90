import { messageOf } from '../http/errors.js';
import { didYouMean } from '../text/nearest.js';
import { entriesOf, kindOf } from '../text/values.js';
import {
  assign,
  type Assignment,
  type Binding,
  bindingOfSetting,
  isUnsetOfflineAddress,
  type Layer,
  noteBlankUrl,
} from './assignment.js';
import { IMPORT_CYCLE, type Owner } from './component.js';
import type { Kind, Shape } from './kinds.js';
import { mayQuote, UNRESOLVED_IN_SECRET, UnresolvedPlaceholder, type UsedPlaceholder } from './placeholder.js';
import { SYNONYMS } from './spelling.js';

/** In which settings of an object the placeholders are resolved. */
export type PlaceholderScope = 'everywhere' | 'in-address-and-headers' | 'nowhere';

const ADDRESS_SETTINGS = ['url', 'path'];

/** Checks a settings object that is written in code. Mistakes are added to the binding's problems. */
export function bindObject(
  root: Kind,
  settings: unknown,
  source: string,
  owner: Owner,
  binding: Binding,
  placeholderScope: PlaceholderScope = 'in-address-and-headers',
): Layer {
  const binder = new ObjectBinder(source, owner, binding, placeholderScope);
  binder.bind(root, [], settings);
  return binder.layer;
}

class ObjectBinder {
  readonly layer: Assignment[] = [];

  constructor(
    private readonly source: string,
    private readonly owner: Owner,
    private readonly binding: Binding,
    private readonly placeholderScope: PlaceholderScope,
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
    const placeholders: UsedPlaceholder[] = [];
    try {
      const value = mapTexts(written, kind, (text) => this.#resolve(text, kind, path, placeholders));
      // An empty URL counts as none, as in Spring, so that `${USERS_URL:}` can leave the client to the load balancer.
      if (path.at(-1) === 'url' && value === '') {
        noteBlankUrl(path, written, source, binding);
        return;
      }
      // As in a file, `${NAME:}` leaves any other setting to the lower layers.
      const isEmptyPlaceholder = value === '' && written !== '';
      if (isEmptyPlaceholder && !isAddressOrHeader(kind, path)) return;

      this.layer.push(assign(kind, path, value, { source, owner, components: binding.components, placeholders }));
    } catch (error) {
      if (isUnsetOfflineAddress(path, error, binding)) return;
      const problem = this.#report(`${nameOf(path)} ${messageOf(error)}.`);
      if (error instanceof UnresolvedPlaceholder) binding.unresolved?.set(problem, path.join('.'));
    }
  }

  /** @param used The placeholders of the text are added to this list. */
  #resolve(text: string, kind: Kind, path: readonly string[], used: UsedPlaceholder[]): string {
    const { placeholderScope } = this;
    const binding = bindingOfSetting(path, this.binding);
    const isRequired = isAddressOrHeader(kind, path);
    const isInScope =
      placeholderScope === 'everywhere' || (placeholderScope === 'in-address-and-headers' && isRequired);
    if (!isInScope || !text.includes('${')) return text;

    used.push(...(binding.placeholdersOf?.(text) ?? []));
    if (isRequired) return binding.resolve(text);

    // In any other setting, such as a password, what looks like a placeholder may be meant as plain text.
    return binding.resolve(text, (error) => {
      const problem = mayQuote(text, kind.facts.secret) ? messageOf(error) : UNRESOLVED_IN_SECRET;
      binding.warn?.(`${this.source}: ${nameOf(path)} ${problem}. Until then, it is used as it is written.`);
    });
  }

  /** Returns the line that it has added to the problems. */
  #report(problem: string): string {
    const line = `${this.source}: ${problem}`;
    this.binding.problems.push(line);
    return line;
  }
}

/** In these settings, a placeholder that cannot be resolved is an error. */
function isAddressOrHeader({ facts }: Kind, path: readonly string[]): boolean {
  return ADDRESS_SETTINGS.includes(path.at(-1)!) || facts.namedAs === 'header';
}

/** Returns a copy of a setting's value with each text changed, also in a list and in the fields of a list's items. */
function mapTexts(value: unknown, kind: Kind, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, kind, change));

  const isListOfData = kind.facts.list !== undefined && kind.facts.componentMethod === undefined;
  const fields = isListOfData ? entriesOf(value) : undefined;
  if (!fields) return value;
  return Object.fromEntries(fields.map(([name, field]) => [name, mapTexts(field, kind, change)]));
}

function nameOf(path: readonly string[]): string {
  return path.length > 0 ? `'${path.join('.')}'` : 'the settings';
}
