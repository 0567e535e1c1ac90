/**
 * Matches a variable in an operation's path, and captures what is between its braces. Besides `{id}`, there are forms
 * for a value that keeps its slashes: AWS writes `{Key+}`, and Google writes `{+name}` or `{name=shelves/*}`.
 */
export const PATH_VARIABLE = /\{([^{}/]+|[^{}/=]+=[^{}]+)\}/g;

/** Matches a `+` or `*` at either end of a variable, and a pattern after `=`. */
const VARIABLE_MODIFIERS = /^[+*]|[+*]$|=.*/g;

/** Returns the variables of a path as they are written, such as `id` and `Key+` for `/{id}/{Key+}`. */
export function findPathVariables(path: string): string[] {
  return [...path.matchAll(PATH_VARIABLE)].map((match) => match[1]!);
}

/** Returns `name` for `name+`, `+name` or `name=shelves/*`. */
export function variableName(variable: string): string {
  return variable.replace(VARIABLE_MODIFIERS, '');
}
