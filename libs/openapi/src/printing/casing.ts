/**
 * Matches a run of digits and of the letters that every release of TypeScript allows in a name. The ranges are Latin,
 * Greek, Cyrillic, Hiragana, Katakana, Han and Hangul.
 */
const WORD =
  /[A-Za-z\d\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f\u03b1-\u03c9\u0410-\u044f\u3041-\u3096\u30a1-\u30fa\u4e00-\u9fa5\uac00-\ud7a3]+/g;
const ASCII_WORD = /[a-z\d]+/gi;
const ANY_LOWER_CASE = /[a-z]/;
const EACH_UPPER_CASE = /[A-Z]/g;
const LEADING_LOWER_CASE = /^[a-z]/;
const LEADING_DIGIT = /^\d/;
/** Matches the `HTTP` of `HTTPServer`, or the `P` of `PetStore`. */
const LEADING_CAPITALS = /^[A-Z]+(?![a-z])|^[A-Z]/;
/** Matches the position between `pet` and `Store` in `petStore`. */
const CAMEL_CASE_BOUNDARY = /(?<=[a-z])(?=[A-Z])/g;

/** Returns `ListPets` for `list-pets`, `listPets` or `LIST_PETS`. Only ASCII letters change their case. */
export function joinCapitalized(text: string): string {
  let words: string[] = text.match(WORD) ?? [];

  const isConstantCase = words.length > 1 && !ANY_LOWER_CASE.test(text);
  if (isConstantCase) words = words.map((word) => word.replace(EACH_UPPER_CASE, toLowerCase));

  return words.map(capitalize).join('');
}

export function capitalize(word: string): string {
  return word.replace(LEADING_LOWER_CASE, (letter) => letter.toUpperCase());
}

/** Returns a valid identifier, or an empty string if the text has no letters or digits. */
export function pascalCase(text: string): string {
  return toIdentifier(joinCapitalized(text));
}

/** Returns a valid identifier, or an empty string if the text has no letters or digits. */
export function camelCase(text: string): string {
  return toIdentifier(joinCapitalized(text).replace(LEADING_CAPITALS, toLowerCase));
}

export function kebabCase(text: string): string {
  const words = text.replace(CAMEL_CASE_BOUNDARY, '-').match(ASCII_WORD) ?? [];
  return words.join('-').toLowerCase();
}

function toLowerCase(text: string): string {
  return text.toLowerCase();
}

function toIdentifier(name: string): string {
  return LEADING_DIGIT.test(name) ? `_${name}` : name;
}
