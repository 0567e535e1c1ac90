import { didYouMean } from './nearest.js';

export interface UnknownOption {
  readonly name: string;
  /** A sentence that names the nearest known option. It starts with a space, so that it can follow a message. */
  readonly suggestion: string;
}

/** Finds the keys of an options object that are not among the known ones, so that a typo is never ignored. */
export function findUnknownOptions(options: object, known: readonly string[]): UnknownOption[] {
  const unknownNames = Object.keys(options).filter((name) => !known.includes(name));
  return unknownNames.map((name) => ({ name, suggestion: didYouMean(name, known) }));
}
