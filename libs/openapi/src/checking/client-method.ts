import type { InspectedMethod } from '#feign/client/inspection.js';
import type { DeclaredMethod } from './declared-types.js';

/** A method of a compiled client, with all that is known of its types. */
export interface ClientMethod extends InspectedMethod {
  /** Names the method, as in `PetsClient#find`. */
  readonly key: string;
  /** These are the classes of its parameters, from the decorator metadata that the compiler emits. */
  readonly parameterClasses: readonly unknown[];
  /** This is its signature in the `.d.ts` file, if there is one. */
  readonly declared: DeclaredMethod | undefined;
}

/** Returns the values that a method declares for a header, except those with a template variable. */
export function findFixedHeaders(method: ClientMethod, lowerCaseName: string): string[] {
  const values: string[] = [];
  for (const [name, value] of method.metadata.headers) {
    if (name.toLowerCase() === lowerCaseName && !value.includes('{')) values.push(value);
  }
  return values;
}
