import { printable } from '../../text/printable.js';
import { kindOf } from '../../text/values.js';

/** The kinds of value that JSON has. */
export type JsonKind = 'string' | 'number' | 'boolean' | 'null' | 'list' | 'object';

/** Checks the values of one type, and converts them. It is built once, from the type's description. */
export interface Converter {
  /** Returns the value that the caller gets. It may change an object or a list in place. */
  convert(this: void, value: unknown, walk: Walk): unknown;
  /** Names the type in messages, as in `a list`. */
  readonly expected: string;
  /** The kinds of JSON value in which the type is normally sent. */
  readonly kinds: readonly JsonKind[];
  /** A value of this `typeof` needs no conversion, so a loop over many values need not call `convert` for it. */
  readonly plainType?: 'string' | 'number' | 'boolean';
}

export type Key = string | number;

/** What all walks of one method share. */
export interface WalkOptions {
  readonly mode: 'lenient' | 'strict' | 'warn';
  readonly timeZone: string;
  /** The setting `bigIntegers` has turned large JSON numbers into text. So such text may have been sent as a number. */
  readonly hasQuotedIntegers: boolean;
  /** Logs a warning, unless there has been one for this path. */
  warnOnce(this: void, path: string, message: string): void;
}

/** Gives the digits of a JSON number as the service has written them, or undefined if they are not known. */
export type DigitsAt = (path: readonly Key[]) => string | undefined;

/** A deeper value is refused, since checking it could overflow the stack. */
const MAX_DEPTH = 500;
const LONGEST_SHOWN_PATH = 200;

// To choose a member of a union, each is tried, and the one with the lowest penalty wins.
export const IMPERFECT_FIT_PENALTY = 1;
const SURPRISE_PENALTY = 2 ** 12;
export const MISMATCH_PENALTY = 2 ** 32;

export function jsonKindOf(value: unknown): JsonKind {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'list';
  const kind = typeof value;
  if (kind === 'bigint') return 'number';
  return kind as JsonKind;
}

/** Marks a key that the response has chosen, such as one of a `Record`. It may be a secret, so messages leave it out. */
export class AnyKey {
  constructor(readonly key: string) {}
}

/** One pass over one value. It knows where in the value it is, and decides what a value that does not fit causes. */
export class Walk {
  /** While this is false, nothing is converted. */
  converts = true;
  /** The value was read from XML. There a boolean is text, a list of one looks like its item, and `<a/>` is empty text. */
  isFromXml = false;
  /** The member that each union has chosen for an object or a list. Nested unions would otherwise try them again and again. */
  choices: Map<Converter, Map<object, { member: Converter; penalty: number }>> | undefined;
  readonly #path: (Key | AnyKey)[] = [];
  /** The sum of the penalties of the trial that is under way. Undefined outside a trial. */
  #penalty: number | undefined;

  constructor(
    readonly options: WalkOptions,
    private readonly digitsAt: DigitsAt,
  ) {}

  get isTrial(): boolean {
    return this.#penalty !== undefined;
  }

  /** Converts the value of a field or an item. */
  child(key: Key | AnyKey, value: unknown, converter: Converter): unknown {
    const path = this.#path;
    if (path.length >= MAX_DEPTH) return this.#fail(`it is nested more than ${MAX_DEPTH} deep`, value);

    path.push(key);
    const converted = converter.convert(value, this);
    path.pop();
    return this.converts ? converted : value;
  }

  /** Tells how badly a value fits a type, without converting or reporting anything. 0 is a perfect fit. */
  penaltyFor(value: unknown, converter: Converter): number {
    const outerPenalty = this.#penalty;
    this.#penalty = 0;
    this.checkOnly(value, converter);
    const penalty = this.#penalty;
    this.#penalty = outerPenalty;
    return penalty;
  }

  checkOnly(value: unknown, converter: Converter): void {
    const { converts } = this;
    this.converts = false;
    converter.convert(value, this);
    this.converts = converts;
  }

  addPenalty(penalty: number): void {
    if (this.#penalty !== undefined) this.#penalty += penalty;
  }

  /**
   * Notes that a value fits, but not exactly: a number must become text, or an object has a field that is not declared.
   * That matters only in a trial, where another member of the union may fit better.
   */
  noteImperfectFit(): void {
    this.addPenalty(IMPERFECT_FIT_PENALTY);
  }

  /** Reports a value that is not of the expected type, and returns it as it is. */
  mismatch(expected: string, value: unknown): unknown {
    if (value === undefined) return this.surprise(`expected ${expected}, but it is missing`, value);
    if (value === null) return this.surprise(`expected ${expected}, received null`, value);
    return this.#fail(`expected ${expected}, received ${kindOf(value)}`, value);
  }

  /** Reports one of the ways in which real types are often wrong, such as a missing field. Returns the value as it is. */
  surprise(problem: string, value: unknown): unknown {
    this.#report(problem, SURPRISE_PENALTY, this.options.mode === 'strict');
    return value;
  }

  /** Reports a number that may have lost digits. That fails no call, but a member of a union that keeps them is better. */
  warnOfRounding(): void {
    const problem = 'the number may have been rounded. To get its exact digits, declare it as bigint or string';
    this.#report(problem, SURPRISE_PENALTY, /* fails */ false);
  }

  /** The digits of the JSON number at the present path. */
  get digits(): string | undefined {
    return this.digitsAt(this.#path.map((key) => (key instanceof AnyKey ? key.key : key)));
  }

  #fail(problem: string, value: unknown): unknown {
    this.#report(problem, MISMATCH_PENALTY, this.options.mode !== 'warn');
    return value;
  }

  #report(problem: string, penalty: number, fails: boolean): void {
    if (this.isTrial) {
      this.addPenalty(penalty);
      return;
    }

    // All items of a list share one warning, so its path has no indexes.
    const path = this.#describePath({ showsIndexes: fails });
    const message = `the body does not fit the return type: ${path === '' ? '' : `at '${path}', `}${problem}`;
    if (fails) throw new Error(message);
    this.options.warnOnce(path, message);
  }

  #describePath({ showsIndexes }: { showsIndexes: boolean }): string {
    let text = '';
    for (const key of this.#path) {
      if (text.length > LONGEST_SHOWN_PATH) return printable(`${text}...`);
      if (typeof key === 'number') text += showsIndexes ? `[${key}]` : '[]';
      else text += `${text === '' ? '' : '.'}${key instanceof AnyKey ? '*' : key}`;
    }
    return printable(text);
  }
}
