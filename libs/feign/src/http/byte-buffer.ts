/**
 * Each chunk costs about a hundred bytes of heap, however short it is. So this many chunks are joined into one block.
 */
const CHUNKS_PER_BLOCK = 1024;

/**
 * Collects chunks of bytes. Its memory grows with the number of bytes, even if they arrive in very many small chunks.
 */
export class ByteBuffer {
  size = 0;
  /** The blocks come first, followed by the chunks that are not yet joined. */
  #chunks: Buffer[] = [];
  #blockCount = 0;

  add(chunk: Buffer): void {
    this.size += chunk.length;
    this.#chunks.push(chunk);

    const unjoinedCount = this.#chunks.length - this.#blockCount;
    if (unjoinedCount < CHUNKS_PER_BLOCK) return;

    const unjoined = this.#chunks.splice(this.#blockCount);
    this.#chunks.push(Buffer.concat(unjoined));
    this.#blockCount++;
  }

  /** Returns all the bytes, and empties the buffer. */
  take(): Buffer {
    const bytes = this.#chunks.length === 1 ? this.#chunks[0]! : Buffer.concat(this.#chunks, this.size);
    this.#chunks = [];
    this.#blockCount = 0;
    this.size = 0;
    return bytes;
  }
}

/** Text is moved out of the heap once it has this many characters. */
const MAX_PENDING_LENGTH = 2 ** 14;

/**
 * Collects text as UTF-8 outside the heap. A string that is built with `+=` would cost some 32 bytes of heap for each
 * piece, and up to two for each character.
 */
export class TextBuffer {
  readonly #bytes = new ByteBuffer();
  #pending = '';

  /** A lower bound of the text's size in UTF-8, since a pending character counts as one byte. */
  get size(): number {
    return this.#bytes.size + this.#pending.length;
  }

  add(text: string): void {
    this.#pending += text;
    if (this.#pending.length >= MAX_PENDING_LENGTH) this.#flush();
  }

  /** Returns all the text, and empties the buffer. */
  take(): string {
    if (this.#bytes.size > 0) {
      this.#flush();
      return this.#bytes.take().toString();
    }

    const text = this.#pending;
    this.#pending = '';
    return text;
  }

  #flush(): void {
    this.#bytes.add(Buffer.from(this.#pending));
    this.#pending = '';
  }
}
