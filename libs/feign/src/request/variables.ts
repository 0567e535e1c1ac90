import type { ParameterMetadata } from '../contract/metadata.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, requireEntries } from '../text/values.js';
import type { Lookup } from './expression.js';
import { eachItem, formatted } from './formats.js';

/** Reads one argument, with its default and its expander applied. */
export function unformattedReader({ index, name, defaultValue, required, expander }: ParameterMetadata): Lookup {
  const expand = expander && eachItem(expander);
  return (args) => {
    const value = args[index] ?? defaultValue;
    if (isMissing(value)) {
      if (required) throw new Error(`${name ? `'${name}'` : `argument ${index + 1}`} is required`);
      return undefined;
    }
    return expand ? expand(value) : value;
  };
}

/** Reads one argument, in its format. */
export function argumentReader(parameter: ParameterMetadata): Lookup {
  const read = unformattedReader(parameter);
  if (parameter.format === undefined) return read;
  return (args) => {
    const value = read(args);
    return isMissing(value) ? value : formatted(parameter, value);
  };
}

/** Connects the variables of a method's templates to its parameters, and knows which are left over on each side. */
export class Variables {
  readonly #parameters: ParameterMetadata[];
  readonly #used = new Set<ParameterMetadata>();
  /** Variables that no parameter fills. */
  readonly unknown = new Set<string>();

  usesVersion = false;

  constructor(
    parameters: readonly ParameterMetadata[],
    private readonly version: string | undefined,
  ) {
    this.#parameters = parameters.filter(({ kind }) => kind === 'path' || kind === 'variable' || kind === 'matrix');
  }

  get unused(): ParameterMetadata[] {
    return this.#parameters.filter((parameter) => !this.#used.has(parameter));
  }

  named(name: string): ParameterMetadata | undefined {
    return this.#parameters.find((parameter) => parameter.name === name);
  }

  namesOf(kind: ParameterMetadata['kind']): string[] {
    return this.#parameters.flatMap((parameter) => (parameter.kind === kind && parameter.name ? [parameter.name] : []));
  }

  lookUp(name: string): Lookup {
    const named = this.named(name);
    const version = name === 'version' && !named ? this.version : undefined;
    this.usesVersion ||= version !== undefined;
    const parameter = named ?? this.#parameters.find((each) => each.name === undefined);
    if (!parameter) {
      if (version === undefined) this.unknown.add(name);
      return () => version;
    }
    this.#used.add(parameter);
    const read = argumentReader(parameter);
    if (named && named.kind !== 'path') return read;
    return (args) => {
      const value = named ? read(args) : new Map(requireEntries(read(args), 'the argument of path values')).get(name);
      // RFC 6570 would spell an object out, but outside /openfeign it is a mistake.
      if (entriesOf(value) && !(value instanceof Styled))
        throw new Error(`the path value '${name}' is an object. Pass text or a number`);
      return value ?? version;
    };
  }
}
