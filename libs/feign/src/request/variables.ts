import type { ParameterMetadata } from '../contract/metadata.js';
import { entriesOf, isMissing, itemsOf, requireEntries } from '../text/values.js';
import type { Lookup } from './expression.js';

/** Reads one argument, with its default and its expander applied. */
export function argumentReader({ index, name, defaultValue, required, expander }: ParameterMetadata): Lookup {
  return (args) => {
    const value = args[index] ?? defaultValue;
    if (isMissing(value)) {
      if (required) throw new Error(`${name ? `'${name}'` : `argument ${index + 1}`} is required`);
      return undefined;
    }
    return expander ? (itemsOf(value)?.map((item) => expander(item)) ?? expander(value)) : value;
  };
}

/** Connects the variables of a method's templates to its parameters, and knows which are left over on each side. */
export class Variables {
  readonly #parameters: ParameterMetadata[];
  readonly #used = new Set<ParameterMetadata>();
  /** Variables that no parameter fills. */
  readonly unknown = new Set<string>();

  constructor(parameters: readonly ParameterMetadata[]) {
    this.#parameters = parameters.filter(({ kind }) => kind === 'path' || kind === 'variable' || kind === 'matrix');
  }

  get unused(): ParameterMetadata[] {
    return this.#parameters.filter((parameter) => !this.#used.has(parameter));
  }

  kindOf(name: string): ParameterMetadata['kind'] | undefined {
    return this.#parameters.find((parameter) => parameter.name === name)?.kind;
  }

  namesOf(kind: ParameterMetadata['kind']): string[] {
    return this.#parameters.flatMap((parameter) => (parameter.kind === kind && parameter.name ? [parameter.name] : []));
  }

  lookUp(name: string): Lookup {
    const named = this.#parameters.find((parameter) => parameter.name === name);
    const parameter = named ?? this.#parameters.find((each) => each.name === undefined);
    if (!parameter) {
      this.unknown.add(name);
      return () => undefined;
    }
    this.#used.add(parameter);
    const read = argumentReader(parameter);
    if (named && named.kind !== 'path') return read;
    return (args) => {
      const value = named ? read(args) : new Map(requireEntries(read(args), 'the argument of path values')).get(name);
      // RFC 6570 would spell an object out, but outside /openfeign it is a mistake.
      if (entriesOf(value)) throw new Error(`the path value '${name}' is an object. Pass text or a number`);
      return value;
    };
  }
}
