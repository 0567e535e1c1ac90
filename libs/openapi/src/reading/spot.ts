/** A value of a description, and where it stands. A description may hold anything, so each reading checks its type. */
export class Spot {
  constructor(
    readonly value: unknown,
    readonly document: { readonly url: URL; readonly label: string },
    readonly key = '',
    readonly parent?: Spot,
  ) {}

  get isSet(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  get isObject(): boolean {
    return typeof this.value === 'object' && this.value !== null && !Array.isArray(this.value);
  }

  /** Such as `api.yaml#/paths/~1pets/get`. */
  get place(): string {
    return this.parent
      ? `${this.parent.place}/${this.key.replaceAll('~', '~0').replaceAll('/', '~1')}`
      : `${this.document.label}#`;
  }

  has(key: string): boolean {
    return this.raw(key) !== undefined;
  }

  raw(key: string): unknown {
    const { value } = this;
    return typeof value === 'object' && value !== null && Object.hasOwn(value, key)
      ? (value as Record<string, unknown>)[key]
      : undefined;
  }

  at(key: string): Spot {
    return new Spot(this.raw(key), this.document, key, this);
  }

  /** YAML makes a number of a name such as `404`. */
  text(key: string): string | undefined {
    const value = this.raw(key);
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }

  flag(key: string): boolean | undefined {
    const value = this.raw(key);
    return typeof value === 'boolean' ? value : value === 'true' ? true : undefined;
  }

  texts(key: string): string[] {
    return [this.raw(key)]
      .flat()
      .flatMap((each) => (typeof each === 'string' || typeof each === 'number' ? String(each) : []));
  }

  /** The items of a list, or the values of an object. */
  all(key: string): Spot[] {
    const parent = this.at(key);
    return typeof parent.value === 'object' ? Object.keys(parent.value ?? {}).map((each) => parent.at(each)) : [];
  }
}
