import { Refusal } from '../../cli/src/refusal.js';

/** Checks that the value of a command-line option is one of the choices. The first choice is the default. */
export function parseChoice<const Choice extends string>(
  option: string,
  value: string | undefined,
  choices: readonly Choice[],
): Choice {
  const wanted = value ?? choices[0];
  const match = choices.find((choice) => choice === wanted);
  if (match === undefined) throw new Refusal(`--${option} must be one of ${choices.join(', ')}`);
  return match;
}

/** Splits the value of an option such as `--tags a,b`. */
export function parseList(value: string | undefined): string[] | undefined {
  return value?.split(',').map((item) => item.trim());
}
