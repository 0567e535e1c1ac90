/** One file of a description. */
export interface DocumentSource {
  readonly url: URL;
  /** Names the file in messages. */
  readonly label: string;
}

/**
 * A value in a parsed description, which knows where it stands. A description may hold anything, so each method checks
 * the type of what it reads. A missing key gives a node too, whose value is undefined.
 */
export class DocumentNode {
  constructor(
    readonly value: unknown,
    readonly document: DocumentSource,
    readonly key = '',
    readonly parent?: DocumentNode,
  ) {}

  get isSet(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  get isObject(): boolean {
    return typeof this.value === 'object' && this.value !== null && !Array.isArray(this.value);
  }

  get isRef(): boolean {
    return this.text('$ref') !== undefined;
  }

  /** Returns the file and the JSON Pointer of this node, such as `api.yaml#/paths/~1pets/get`. */
  get pointer(): string {
    if (!this.parent) return `${this.document.label}#`;

    const escapedKey = this.key.replaceAll('~', '~0').replaceAll('/', '~1');
    return `${this.parent.pointer}/${escapedKey}`;
  }

  has(key: string): boolean {
    return this.raw(key) !== undefined;
  }

  /** Returns the value under a key, whatever its type. */
  raw(key: string): unknown {
    const { value } = this;
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    return (value as Record<string, unknown>)[key];
  }

  at(key: string): DocumentNode {
    return new DocumentNode(this.raw(key), this.document, key, this);
  }

  text(key: string): string | undefined {
    const value = this.raw(key);
    return isText(value) ? String(value) : undefined;
  }

  /** Returns the texts in the list under a key. A single value counts as a list of one. */
  texts(key: string): string[] {
    const value = this.raw(key);
    const items: unknown[] = Array.isArray(value) ? value : [value];
    return items.filter(isText).map(String);
  }

  flag(key: string): boolean | undefined {
    const value = this.raw(key);
    // Some descriptions put the value in quotes.
    if (value === 'true') return true;
    return typeof value === 'boolean' ? value : undefined;
  }

  /** Returns the items of this list, or the values of this object. */
  children(): DocumentNode[] {
    if (typeof this.value !== 'object' || this.value === null) return [];
    return Object.keys(this.value).map((key) => this.at(key));
  }

  /** Returns the items of the list under a key, or the values of the object there. */
  all(key: string): DocumentNode[] {
    return this.at(key).children();
  }
}

/** A number counts as text, because YAML makes a number of a name such as `404`. */
function isText(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number';
}
