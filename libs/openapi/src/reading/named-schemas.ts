import { type NamedSchema, type Schema, UNKNOWN } from '../schema.js';
import { BrokenRef } from './documents.js';

/** Says how to make a named schema, in case it is not yet known. */
interface Definition {
  /** Returns the names and the documentation. It is called at once. */
  describe(): Omit<NamedSchema, 'pointer' | 'schema'>;
  /** Returns the schema itself. It is called later, by `readPending`. */
  read(): Schema;
}

/**
 * Keeps one named schema for each pointer. Their contents are read from a list, one after another, and not by
 * recursion: real descriptions chain thousands of `$ref`s, which would overflow the stack.
 */
export class NamedSchemas {
  readonly #byPointer = new Map<string, NamedSchema>();
  readonly #pendingReads: (() => void)[] = [];

  get all(): NamedSchema[] {
    return [...this.#byPointer.values()];
  }

  getOrAdd(pointer: string, definition: Definition): NamedSchema {
    const existing = this.#byPointer.get(pointer);
    if (existing) return existing;

    const named: NamedSchema = { ...definition.describe(), pointer, schema: UNKNOWN };
    this.#byPointer.set(pointer, named);
    this.#pendingReads.push(() => {
      try {
        named.schema = definition.read();
      } catch (error) {
        if (!(error instanceof BrokenRef)) throw error;
        named.brokenRef = error.message;
      }
    });
    return named;
  }

  /** Reads the contents of the schemas that were added so far, and of those that they add in turn. */
  readPending(): void {
    while (this.#pendingReads.length > 0) {
      const read = this.#pendingReads.pop()!;
      read();
    }
  }
}
