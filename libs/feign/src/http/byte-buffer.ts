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
