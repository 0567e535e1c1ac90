import { FeignConfigError, messageOf } from '../http/errors.js';
import { Placeholders } from './placeholders.js';
import { isActive } from './profiles.js';
import { findSpringProperties, type Property, type PropertySet, splitList } from './property.js';

/** Matches a token such as `@activatedProperties@`, which Maven replaces in a Java build. */
const MAVEN_TOKEN = /^@.*@$/;

const ACTIVE_KEY = 'spring.profiles.active';

/** Everything that can choose a profile. */
interface ProfileSources {
  /** The `profiles` option, which wins over the environment and the files. */
  readonly option: string | readonly string[] | undefined;
  /** The documents of the files. A document that applies only under some profile cannot choose profiles. */
  readonly documents: readonly PropertySet[];
  /** The sets that rank above all files, such as the environment. */
  readonly aboveFiles: readonly PropertySet[];
  readonly warn?: (line: string) => void;
}

export interface ActiveProfiles {
  /**
   * From the lowest precedence to the highest: first the included profiles, then the chosen or the default ones. Each
   * is followed by the members of its group.
   */
  readonly names: string[];
  /** Gives `spring.profiles.active` its true value, whatever a file says. It must rank above all other sets. */
  readonly asProperties: PropertySet;
}

export function findActiveProfiles({ option, documents, aboveFiles, warn }: ProfileSources): ActiveProfiles {
  const noProfiles: string[] = [];
  const unconditional = documents.filter((document) => isActive(document, noProfiles));
  const keys = new ProfileKeys([...unconditional, ...aboveFiles], warn);

  const included = keys.readFromAllSets('spring.profiles.include');
  const chosenOutsideFiles = readChosenProfiles(option);
  const active = chosenOutsideFiles ?? keys.readFromHighestSet(ACTIVE_KEY);
  let named = [...included, ...active];
  if (named.length === 0) named = keys.readFromHighestSet('spring.profiles.default');
  if (named.length === 0) named = ['default'];

  const profiles = new Set<string>();
  function addWithGroup(profile: string): void {
    if (profiles.has(profile)) return;
    profiles.add(profile);
    for (const member of keys.readFromHighestSet(`spring.profiles.group.${profile}`)) addWithGroup(member);
  }

  for (const profile of named) addWithGroup(profile);
  const isChosen = chosenOutsideFiles !== undefined || active.length > 0;
  return { names: [...profiles], asProperties: toProperties(isChosen ? active : undefined) };
}

/** Like `ActiveProfiles.asProperties`, for the time before the files are read. It is empty if only they choose. */
export function chosenProfilesAsProperties(option: ProfileSources['option']): PropertySet {
  return toProperties(readChosenProfiles(option));
}

function toProperties(active: readonly string[] | undefined): PropertySet {
  if (!active) return { properties: [] };
  const value = active.join() || 'default';
  return { properties: [{ key: ACTIVE_KEY, value, source: 'the active profiles' }] };
}

/** Returns the profiles that the option or else an environment variable names, or undefined if none of them is set. */
function readChosenProfiles(option: ProfileSources['option']): string[] | undefined {
  const variable = process.env.FEIGN_PROFILES || process.env.SPRING_PROFILES_ACTIVE || undefined;
  const chosen = option ?? variable;
  if (chosen === undefined) return undefined;

  const commaLists = [chosen].flat();
  return commaLists.flatMap(splitList);
}

/** Reads the names of profiles from the keys under `spring.profiles`. */
class ProfileKeys {
  readonly #placeholders: Placeholders;

  constructor(
    private readonly sets: readonly PropertySet[],
    private readonly warn: ProfileSources['warn'],
  ) {
    this.#placeholders = new Placeholders(sets);
  }

  readFromAllSets(key: string): string[] {
    const properties = this.sets.flatMap((set) => findSpringProperties(set, key));
    return properties.flatMap((property) => this.#parseNames(key, property));
  }

  readFromHighestSet(key: string): string[] {
    const propertiesBySet = this.sets.map((set) => findSpringProperties(set, key));
    const highest = propertiesBySet.findLast((properties) => properties.length > 0) ?? [];
    return highest.flatMap((property) => this.#parseNames(key, property));
  }

  #parseNames(key: string, { value, source }: Property): string[] {
    if (MAVEN_TOKEN.test(value)) {
      this.warn?.(
        `${source}: '${key}' is the Maven token ${value}, which names no profile here. Set SPRING_PROFILES_ACTIVE.`,
      );
      return [];
    }

    try {
      return splitList(this.#placeholders.resolve(value));
    } catch (error) {
      throw new FeignConfigError([`${source}: '${key}' ${messageOf(error)}.`]);
    }
  }
}
