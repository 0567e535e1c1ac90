import type { ParameterMetadata } from '../contract/metadata.js';
import { Styled } from '../text/styled.js';
import { entriesOf, requireEntries } from '../text/values.js';
import { argumentReader, type ValueReader } from './argument-reader.js';

/**
 * Binds the variables of a method's templates, such as `{id}`, to its parameters. It records the variables that have no
 * parameter, and the parameters that no variable uses.
 */
export class Variables {
  /** The parameters that can fill a variable. */
  readonly #parameters: ParameterMetadata[];
  readonly #usedParameters = new Set<ParameterMetadata>();
  /** The names of the variables that no parameter fills. */
  readonly unknownNames = new Set<string>();
  /** Whether the method's version fills a `{version}` variable. */
  usesVersion = false;

  constructor(
    parameters: readonly ParameterMetadata[],
    private readonly version: string | undefined,
  ) {
    this.#parameters = parameters.filter(({ kind }) => kind === 'path' || kind === 'variable' || kind === 'matrix');
  }

  get unusedParameters(): ParameterMetadata[] {
    return this.#parameters.filter((parameter) => !this.#usedParameters.has(parameter));
  }

  get matrixNames(): string[] {
    const names: string[] = [];
    for (const { kind, name } of this.#parameters) {
      if (kind === 'matrix' && name) names.push(name);
    }
    return names;
  }

  findParameter(name: string): ParameterMetadata | undefined {
    return this.#parameters.find((parameter) => parameter.name === name);
  }

  /** Returns the function that reads a variable's value, and marks the parameter that provides it as used. */
  bind(name: string): ValueReader {
    const namedParameter = this.findParameter(name);
    if (namedParameter) return this.#bindToNamedParameter(name, namedParameter);

    // The method's declared version fills `{version}` if no argument does.
    const defaultValue = name === 'version' ? this.version : undefined;
    if (defaultValue !== undefined) this.usesVersion = true;

    const mapParameter = this.#parameters.find((parameter) => parameter.name === undefined);
    if (mapParameter) return this.#bindToMapEntry(name, mapParameter, defaultValue);

    if (defaultValue === undefined) this.unknownNames.add(name);
    return () => defaultValue;
  }

  #bindToNamedParameter(name: string, parameter: ParameterMetadata): ValueReader {
    this.#usedParameters.add(parameter);
    const read = argumentReader(parameter);
    if (parameter.kind !== 'path') return read;

    return (args) => {
      const value = read(args);
      rejectObject(name, value);
      return value ?? undefined;
    };
  }

  /** The argument of a parameter without a name is an object, which has an entry for each variable. */
  #bindToMapEntry(name: string, parameter: ParameterMetadata, defaultValue: string | undefined): ValueReader {
    this.#usedParameters.add(parameter);
    const read = argumentReader(parameter);

    return (args) => {
      const entries = requireEntries(read(args), 'the argument of path values');
      const value = new Map(entries).get(name);
      rejectObject(name, value);
      return value ?? defaultValue;
    };
  }
}

/**
 * Refuses an object as a path value, since that is usually a mistake. RFC 6570 would write its entries into the path,
 * which is allowed only with a `@Format`, or for a `@Param` of `nestjs-feign/openfeign`.
 */
function rejectObject(name: string, value: unknown): void {
  if (entriesOf(value) && !(value instanceof Styled)) {
    throw new Error(`the path value '${name}' is an object. Pass text or a number`);
  }
}
