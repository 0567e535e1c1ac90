import type { ParameterMetadata } from '../contract/metadata.js';
import { isMissing } from '../text/values.js';
import { applyFormat, perItem } from './formats.js';

/** The arguments of one call. */
export type Args = readonly unknown[];

/** Reads one value from the arguments of a call. */
export type ValueReader = (args: Args) => unknown;

/** Returns a function that reads the parameter's argument, and applies its default value and its expander. */
export function unformattedReader(parameter: ParameterMetadata): ValueReader {
  const { index, name, defaultValue, required, expander } = parameter;
  const expand = expander ? perItem(expander) : undefined;
  const label = name ? `'${name}'` : `argument ${index + 1}`;

  return (args) => {
    const value = args[index] ?? defaultValue;
    if (isMissing(value)) {
      if (required) throw new Error(`${label} is required`);
      return undefined;
    }
    return expand ? expand(value) : value;
  };
}

/** Like `unformattedReader`, but the function also applies the parameter's format. */
export function argumentReader(parameter: ParameterMetadata): ValueReader {
  const read = unformattedReader(parameter);
  if (parameter.format === undefined) return read;

  return (args) => {
    const value = read(args);
    return isMissing(value) ? value : applyFormat(parameter, value);
  };
}
