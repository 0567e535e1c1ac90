import { messageOf } from '../http/errors.js';
import {
  assign,
  type Assignment,
  type Binding,
  bindingOfSetting,
  isUnsetOfflineAddress,
  type Layer,
  noteBlankUrl,
} from '../settings/assignment.js';
import type { Kind } from '../settings/kinds.js';
import { UnresolvedPlaceholder } from '../settings/placeholder.js';
import { kebab, squash } from '../settings/spelling.js';
import { isSpringKey, type Property } from '../sources/property.js';
import { type BlockSchema, findSetting } from './find-setting.js';
import type { RoutedProperty } from './routed-property.js';
import { isUnset, readSettingValue } from './setting-value.js';

const PERCENT_ENCODED = /%[\da-f]{2}/i;
/** Matches the maps whose keys the user chooses: `methods`, `metadata`, `defaultRequestHeaders` and `defaultQueryParameters`. */
const MAP_WITH_FREE_KEYS = /^(methods$|metadata$|default[RQ])/;

/** A setting, with its properties from the highest source that sets it. */
interface WrittenSetting {
  readonly kind: Kind;
  readonly path: readonly string[];
  /** There are several for a list. The key of each is the part that follows the setting's name. */
  readonly entries: RoutedProperty[];
  /** The first of those entries under Spring's prefix, and the first under our own. */
  readonly firstOfEachPrefix: RoutedProperty[];
}

function haveSamePrefix(left: RoutedProperty, right: RoutedProperty): boolean {
  return isSpringKey(left.property.key) === isSpringKey(right.property.key);
}

/**
 * Checks the properties of one block, such as a client's, and returns the settings that they give.
 * A mistake is added to the binding's problems, or is only a warning if its source is lenient.
 * @param entries The properties, from the lowest precedence to the highest.
 */
export function bindBlock(schema: BlockSchema, entries: readonly RoutedProperty[], binding: Binding): Layer {
  const binder = new BlockBinder(schema, binding);
  const layer = binder.bind(entries);
  if (binder.leftOut.size === 0) return layer;

  // A wrong value that was left out may have overridden a good one in a lower source, which must now apply.
  const remaining = entries.filter(({ property }) => !binder.leftOut.has(property));
  return bindBlock(schema, remaining, binding);
}

/** One pass over the properties of a block. */
class BlockBinder {
  /** The properties of lenient sources whose values were wrong. */
  readonly leftOut = new Set<Property>();
  readonly #settingsByName = new Map<string, WrittenSetting>();

  constructor(
    private readonly schema: BlockSchema,
    private readonly binding: Binding,
  ) {}

  bind(entries: readonly RoutedProperty[]): Layer {
    for (const entry of entries) {
      try {
        this.#collect(entry);
      } catch (error) {
        this.#reportWrongKey(entry, error);
      }
    }

    const layer: Assignment[] = [];
    for (const setting of this.#settingsByName.values()) {
      try {
        const assignment = this.#toAssignment(setting);
        if (assignment) layer.push(assignment);
      } catch (error) {
        this.#reportWrongValue(setting, error);
      }
    }
    return layer;
  }

  /** Files a property under its setting, where it replaces the properties of any lower source. */
  #collect(entry: RoutedProperty): void {
    const found = findSetting(this.schema, entry);
    if (!found) return;
    if (isUnset(entry, found.kind, this.binding)) {
      const { value, source, isEmpty } = entry.property;
      noteBlankUrl(found.path, isEmpty ? '' : value, source, this.binding);
      return;
    }

    const path = entry.set.isEnvironment ? this.#inEarlierSpelling(found.path) : found.path;
    const name = path.join('.');
    const earlier = this.#settingsByName.get(name);
    this.#warnOfBothPrefixes(entry, earlier?.firstOfEachPrefix ?? []);

    const isSameSource = earlier?.entries[0]?.set === entry.set;
    const entries = isSameSource ? earlier.entries : [];
    entries.push({ ...entry, key: found.rest });

    const firstOfEachPrefix = isSameSource ? earlier.firstOfEachPrefix : [];
    if (!firstOfEachPrefix.some((first) => haveSamePrefix(first, entry))) firstOfEachPrefix.push(entry);

    // Deleting the setting first moves it to the end of the map, which keeps the map in order of precedence.
    // That matters for `X-Key` and `x-key`: they are two settings here, and the later one wins when they are merged.
    this.#settingsByName.delete(name);
    this.#settingsByName.set(name, { kind: found.kind, path, entries, firstOfEachPrefix });
  }

  /**
   * A variable's name cannot spell `apiKey` or `X-Api-Key`, so the spelling is taken from the lower source, if there is
   * one.
   */
  #inEarlierSpelling(path: readonly string[]): readonly string[] {
    const squashedPath = squash(path.join());
    for (const earlier of this.#settingsByName.values()) {
      if (squash(earlier.path.join()) === squashedPath) return earlier.path;
    }
    return path;
  }

  /** Warns if a setting has one value under `feign`, and another under `spring.cloud.openfeign`. */
  #warnOfBothPrefixes(entry: RoutedProperty, earlierEntries: readonly RoutedProperty[]): void {
    if (entry.isAlias || entry.set.isEnvironment) return;

    const winner = entry.property;
    const other = earlierEntries.find((earlier) => !haveSamePrefix(earlier, entry));
    if (!other || other.isAlias || other.property.value === winner.value) return;

    const loser = other.property;
    this.binding.warn?.(
      `${winner.source}: '${winner.key}' wins here over '${loser.key}' (${loser.source}), while a release of Spring reads only one of the two prefixes. Keep one.`,
    );
  }

  /** Returns undefined for a blank value, which sets nothing. A wrong value throws. */
  #toAssignment(setting: WrittenSetting): Assignment | undefined {
    const { kind, path, entries } = setting;
    const { binding } = this;
    const { property, set, isAlias } = mainEntryOf(setting);

    const value = readSettingValue(kind, entries, bindingOfSetting(path, binding));
    if (value === '' && !kind.facts.list) return undefined;

    const isQueryParameter = path.at(-2) === 'defaultQueryParameters';
    if (isQueryParameter && PERCENT_ENCODED.test(String(value))) {
      binding.warn?.(
        `${property.source}: the value of '${property.key}' looks encoded. Spring sends it as it is, but here it is encoded again. Write the plain value.`,
      );
    }

    const isSecret = entries.some((entry) => entry.property.isSecret);
    const placeholders = entries.flatMap((entry) => binding.placeholdersOf?.(entry.property.value) ?? []);
    const origin = {
      source: property.source,
      owner: 'root',
      components: binding.components,
      isSecret,
      placeholders,
    } as const;
    const springKey = isAlias && !set.isEnvironment ? property.key : undefined;
    return { ...assign(kind, path, value, origin), set, springKey };
  }

  #reportWrongKey(entry: RoutedProperty, error: unknown): void {
    const { key, source } = entry.property;
    // A key that a placeholder refers to is the user's own, and need not be a setting.
    if (this.binding.isReferredTo?.(key)) return;
    this.#report(entry, `${source}: ${messageOf(error)}`);
  }

  #reportWrongValue(setting: WrittenSetting, error: unknown): void {
    const { kind, path, entries } = setting;
    const { binding } = this;
    const mainEntry = mainEntryOf(setting);
    const { key, source } = mainEntry.property;

    if (isUnsetOfflineAddress(path, error, binding)) return;
    // The setting is newer than some users' files. If a placeholder refers to the key, it is the user's own key.
    if (kind.facts.isAdded && binding.isReferredTo?.(key)) return;

    const problem = `${source}: '${displayNameOf(path)}'${this.schema.messageSuffix} ${messageOf(error)}.`;
    this.#report(mainEntry, problem);
    if (error instanceof UnresolvedPlaceholder) binding.unresolved?.set(problem, path.join('.'));

    if (mainEntry.set.isLenient) {
      for (const { property } of entries) this.leftOut.add(property);
    }
  }

  #report({ set }: RoutedProperty, problem: string): void {
    if (set.isLenient) this.binding.warn?.(`${problem} It is left out.`);
    else this.binding.problems.push(problem);
  }
}

/** Returns the property that messages name as the source of a setting: its single value, or the first item of its list. */
function mainEntryOf({ entries }: WrittenSetting): RoutedProperty {
  const last = entries.at(-1)!;
  const isSingleValue = last.key.text === '';
  return isSingleValue ? last : entries[0]!;
}

/** Spells a path in kebab case, except for the names that the user chose: `methods.findAll.read-timeout`. */
function displayNameOf(path: readonly string[]): string {
  const names = path.map((name, index) => {
    const parent = path[index - 1] ?? '';
    return MAP_WITH_FREE_KEYS.test(parent) ? name : kebab(name);
  });
  return names.join('.');
}
