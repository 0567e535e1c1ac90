import { messageOf } from '../http/errors.js';
import { headerFault } from '../http/headers.js';
import { didYouMean } from '../text/nearest.js';
import { entriesOf, kindOf } from '../text/values.js';
import { type Components, IMPORT_CYCLE, type Owner, toComponent } from './component.js';
import { type Facts, type Kind, WrongValue } from './kinds.js';
import { SYNONYMS } from './spelling.js';

/** One checked value of one setting, and where it was written. */
export interface Assignment {
  readonly path: readonly string[];
  readonly value: unknown;
  readonly source: string;
  /** The name under which it was written, if that is Spring's. */
  readonly springKey?: string;
  /** It comes from a key of another project, and keeps that key's meaning. */
  readonly isBorrowed?: boolean;
  /** It may be a secret, whatever the setting. */
  readonly isSecret?: boolean;
  readonly facts: Facts;
  /** The document or other source that holds it, where a layer has several. */
  readonly set?: object;
}

/** The assignments of one step of the precedence. */
export type Layer = readonly Assignment[];

/** Where a value was written, with Spring's key for it. */
export const fullSource = ({ source, springKey }: Assignment): string =>
  springKey ? `${source} (${springKey})` : source;

/** The methods that an assignment is for, or that its value names. */
export function methodsNamedBy({ path, value, facts }: Assignment): string[] {
  return [...(path[0] === 'methods' ? [path[1]!] : []), ...(facts.namesMethods ? (value as string[]) : [])];
}

export interface Binding {
  readonly components: Components;
  readonly problems: string[];
  /** Takes those of the problems that are an unset placeholder, each with the name of its setting. */
  readonly unresolved?: Map<string, string>;
  readonly warn?: (line: string) => void;
  /** Is told of each value of a source that is read. */
  readonly noteUse?: (property: { key: string; value: string; source: string }) => void;
  /** No request leaves the process, so an address whose placeholder is unset is left out. */
  readonly isOffline?: boolean;
  /** Whether a placeholder names this key, which is then the user's own. */
  readonly isReferredTo?: (key: string) => boolean;
  /** Whether a placeholder of the text leads to a value that may be a secret. */
  readonly holdsSecret?: (text: string) => boolean;
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
}

export class UnresolvedPlaceholder extends Error {}

export function isNeedless(path: readonly string[], error: unknown, { isOffline = false }: Binding): boolean {
  return isOffline && error instanceof UnresolvedPlaceholder && /^(url|servers)$/.test(path.at(-1)!);
}

/** Checks the value of a leaf. A wrong one throws the end of a sentence that starts with the setting's name. */
export function assign(
  { facts }: Kind,
  path: readonly string[],
  given: unknown,
  { source, owner, components, isSecret }: { source: string; owner: Owner; components: Components; isSecret?: boolean },
): Assignment {
  const data = readValue({ ...facts, secret: facts.secret || isSecret }, given);
  const fault = facts.namedAs === 'header' && headerFault(path.at(-1)!, (data as string[]).join());
  if (fault) throw new Error(`is wrong: ${fault}`);
  const convert = (item: unknown): unknown => toComponent(item, facts, owner, components);
  const value = !facts.method ? data : facts.list ? (data as unknown[]).map(convert) : convert(data);
  return { path: facts.word ? [...path, facts.word] : path, value, source, facts, isSecret };
}

function readValue({ read, secret }: Facts, given: unknown): unknown {
  try {
    return read!(given);
  } catch (error) {
    // Text with other characters may be a URL with a password, or a secret in the wrong place.
    const text = typeof given === 'string' || typeof given === 'number' ? String(given) : '';
    if (error instanceof WrongValue && !secret && /^["']?[\w .+-]{1,16}["']?$/.test(text))
      error.message += `, not '${text}'`;
    throw error;
  }
}

/** Checks a settings object against a schema. */
export function bindObject(root: Kind, settings: unknown, source: string, owner: Owner, binding: Binding): Layer {
  const layer: Assignment[] = [];
  function report(problem: string): void {
    binding.problems.push(`${source}: ${problem}`);
  }

  function visit(node: Kind, path: readonly string[], value: unknown): void {
    const { shape, each, namedAs } = node.facts;
    const name = path.length > 0 ? `'${path.join('.')}'` : 'the settings';
    if ((!shape && !each) || (node.facts.word && typeof value === 'string')) {
      try {
        const isTemplate = /^(url|path)$/.test(path.at(-1)!) || namedAs === 'header';
        const resolved = (item: unknown): unknown =>
          isTemplate && typeof item === 'string' ? binding.resolve(item) : item;
        const given = Array.isArray(value) ? value.map(resolved) : resolved(value);
        const isSecret = isTemplate && [value].flat().some((item) => binding.holdsSecret?.(String(item)));
        const origin = { ...binding, source, owner, isSecret };
        if (given !== '' || path.at(-1) !== 'url') layer.push(assign(node, path, given, origin));
      } catch (error) {
        if (isNeedless(path, error, binding)) return;
        report(`${name} ${messageOf(error)}.`);
        if (error instanceof UnresolvedPlaceholder) binding.unresolved?.set(binding.problems.at(-1)!, path.join('.'));
      }
      return;
    }
    if (!entriesOf(value)) return report(`${name} must be an object, but is ${kindOf(value)}.`);
    for (const [written, item] of Object.entries(value as object)) {
      const key = shape && Object.hasOwn(SYNONYMS, written) ? SYNONYMS[written]! : written;
      const child = each ?? (Object.hasOwn(shape!, key) ? shape![key] : undefined);
      if (!child) report(`unknown setting '${[...path, key].join('.')}'.${didYouMean(key, Object.keys(shape!))}`);
      else if (item !== undefined) visit(child, [...path, key], item);
      else if (child.facts.builtIn?.length === 0) report(`'${key}' ${IMPORT_CYCLE}, or leave the key out.`);
    }
  }

  visit(root, [], settings);
  return layer;
}
