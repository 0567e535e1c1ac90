/** Each chunk costs about a hundred bytes of heap, however short it is. */
const MOST_LOOSE = 1024;

/** Gathers chunks in memory that follows their bytes, and not their number. */
export class ByteBuffer {
  size = 0;
  #chunks: Buffer[] = [];
  #joined = 0;

  add(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.#chunks.push(chunk) - this.#joined < MOST_LOOSE) return;
    this.#joined = this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#joined)));
  }

  /** Gives all, and starts anew. */
  take(): Buffer {
    const all = this.#chunks.length === 1 ? this.#chunks[0]! : Buffer.concat(this.#chunks, this.size);
    this.#chunks = [];
    this.size = this.#joined = 0;
    return all;
  }
}

const LONGEST_LOOSE = 2 ** 14;

/** Gathers text outside the heap. Joined in the heap, each piece costs some 32 bytes, and each character up to two. */
export class TextBuffer {
  readonly #bytes = new ByteBuffer();
  #loose = '';

  /** In UTF-8, at least. */
  get size(): number {
    return this.#bytes.size + this.#loose.length;
  }

  add(text: string): void {
    this.#loose += text;
    if (this.#loose.length >= LONGEST_LOOSE) this.#flush();
  }

  /** Gives all, and starts anew. */
  take(): string {
    if (this.#bytes.size > 0) this.#flush();
    const text = this.#bytes.size > 0 ? this.#bytes.take().toString() : this.#loose;
    this.#loose = '';
    return text;
  }

  #flush(): void {
    this.#bytes.add(Buffer.from(this.#loose));
    this.#loose = '';
  }
}
