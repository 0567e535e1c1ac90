import type { z } from 'zod';
import { messageOf } from '../http/errors.js';
import { headerFault } from '../http/headers.js';
import { didYouMean } from '../text/nearest.js';
import { entriesOf, kindOf } from '../text/values.js';
import { type Components, IMPORT_CYCLE, type Owner, toComponent } from './component.js';
import { factsOf } from './leaves.js';
import { childrenOf, clientSchema, SYNONYMS } from './schema.js';

/** One checked value of one setting, and where it was written. */
export interface Assignment {
  readonly path: readonly string[];
  readonly value: unknown;
  readonly source: string;
  readonly secret: boolean;
  /** The document or other source that holds it, where a layer has several. */
  readonly set?: object;
}

/** The assignments of one step of the precedence. */
export type Layer = readonly Assignment[];

export interface Binding {
  readonly components: Components;
  readonly problems: string[];
  /** No request leaves the process, so an address whose placeholder is unset is left out. */
  readonly isOffline?: boolean;
  /** Whether a placeholder names this key, which is then the user's own. */
  readonly isReferredTo?: (key: string) => boolean;
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
}

export class UnresolvedPlaceholder extends Error {}

export function isNeedless(path: readonly string[], error: unknown, { isOffline = false }: Binding): boolean {
  return isOffline && error instanceof UnresolvedPlaceholder && /^(url|servers)$/.test(path.at(-1)!);
}

/** Checks the value of a leaf. A wrong one throws the end of a sentence that starts with the setting's name. */
export function assign(
  node: z.ZodType,
  path: readonly string[],
  given: unknown,
  { source, owner, components }: { source: string; owner: Owner; components: Components },
): Assignment {
  const known = factsOf(node);
  const { success, data, error } = node.safeParse(given);
  if (!success) {
    const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0]!;
    const place = issue.path.filter((step) => typeof step === 'string' && step !== 'url').join('.');
    // Text with other characters may be a URL with a password, or a secret in the wrong place.
    const text = typeof given === 'string' || typeof given === 'number' ? String(given) : '';
    const isPlain = !known.secret && /^[\w .+-]{1,16}$/.test(text);
    if (issue.code !== 'custom') throw new Error(`has a wrong item: ${issue.message}`);
    throw new Error(
      `${place ? `needs its ${place} to` : 'must'} be ${issue.message}${isPlain ? `, not '${text}'` : ''}`,
    );
  }
  if (path.at(-2) === 'defaultRequestHeaders') {
    const fault = headerFault(path.at(-1)!, (data as string[]).join());
    if (fault) throw new Error(`is wrong: ${fault}`);
  }
  const convert = (item: unknown): unknown => toComponent(item, known, owner, components);
  const value = !known.method ? data : known.list ? (data as unknown[]).map(convert) : convert(data);
  return { path, value, source, secret: known.secret ?? false };
}

/** Checks a settings object written in code. */
export function layerFromCode(settings: unknown, source: string, owner: Owner, binding: Binding): Layer {
  const layer: Assignment[] = [];
  const report = (problem: string): void => void binding.problems.push(`${source}: ${problem}`);

  function visit(node: z.ZodType, path: readonly string[], value: unknown): void {
    const { shape, each } = childrenOf(node);
    const name = path.length > 0 ? `'${path.join('.')}'` : 'the settings';
    if (!shape && !each) {
      try {
        const isTemplate = /^(url|path)$/.test(path.at(-1)!) || path.at(-2) === 'defaultRequestHeaders';
        const resolved = (item: unknown): unknown =>
          isTemplate && typeof item === 'string' ? binding.resolve(item) : item;
        const given = Array.isArray(value) ? value.map(resolved) : resolved(value);
        if (given !== '' || path.at(-1) !== 'url') layer.push(assign(node, path, given, { ...binding, source, owner }));
      } catch (error) {
        if (!isNeedless(path, error, binding)) report(`${name} ${messageOf(error)}.`);
      }
      return;
    }
    if (!entriesOf(value)) return report(`${name} must be an object, but is ${kindOf(value)}.`);
    for (const [written, item] of Object.entries(value as object)) {
      const key = shape && Object.hasOwn(SYNONYMS, written) ? SYNONYMS[written]! : written;
      const child = each ?? (Object.hasOwn(shape!, key) ? shape![key] : undefined);
      if (!child) report(`unknown setting '${[...path, key].join('.')}'.${didYouMean(key, Object.keys(shape!))}`);
      else if (item !== undefined) visit(child, [...path, key], item);
      else if (factsOf(child).builtIn?.length === 0) report(`'${key}' ${IMPORT_CYCLE}, or leave the key out.`);
    }
  }

  visit(clientSchema, [], settings);
  return layer;
}
