// What the settings know of `${placeholders}`. `Placeholders` in `sources/` resolves them.

/** A placeholder that a text holds, or that another placeholder of the text leads to. */
export interface UsedPlaceholder {
  readonly name: string;
  readonly value: string;
  /** The value may be a secret whatever the name, since it comes from a remote source or the like. */
  readonly isSecret: boolean;
}

export class UnresolvedPlaceholder extends Error {}

/** Takes the place of an error's message if that must not quote the placeholder. */
export const UNRESOLVED_IN_SECRET = 'has a placeholder that cannot be resolved. Set it, or write \\${ for plain text';

const SINGLE_PLACEHOLDER = /^\$\{[^}]*}$/;

/**
 * Tells whether a message may quote the placeholders of a text. In a secret, what looks like a placeholder may be a part
 * of the secret itself. So a secret's placeholder is quoted only if the text consists of nothing else.
 */
export function mayQuote(text: string, isSecret = false): boolean {
  return !isSecret || SINGLE_PLACEHOLDER.test(text);
}
