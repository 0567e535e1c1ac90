import { LineCounter } from 'yaml';
import { FeignConfigError } from '../http/errors.js';
import { MAX_DEPTH } from './property.js';

const MAX_ALIASED_VALUES = 100_000;

/** A YAML file that is being read. It gives each mistake its line, and holds the limits that all its documents share. */
export class YamlFile {
  /** The parser records here where each line starts. */
  readonly lines = new LineCounter();
  #aliasedValues = 0;

  constructor(private readonly label: string) {}

  /** Turns an offset in the text into a source such as `application.yml:12`. */
  sourceAt(offset: number): string {
    return `${this.label}:${this.lines.linePos(offset).line}`;
  }

  errorAt(offset: number, problem: string): FeignConfigError {
    return new FeignConfigError([`${this.sourceAt(offset)}: ${problem}`]);
  }

  checkDepth(offset: number, depth: number): void {
    if (depth > MAX_DEPTH) throw this.errorAt(offset, `it is nested more than ${MAX_DEPTH} deep.`);
  }

  /** Counts a value that an alias or a merge key brings in. A few nested aliases could otherwise expand to billions. */
  countAliasedValue(offset: number): void {
    this.#aliasedValues++;
    if (this.#aliasedValues > MAX_ALIASED_VALUES) {
      throw this.errorAt(offset, `its aliases expand to more than ${MAX_ALIASED_VALUES} values.`);
    }
  }
}
