export type Status = 'active' | 'closed';

export enum Priority {
  Low = 1,
  High = 2,
}

export interface User {
  name: string;
  joinedAt: Date;
  nick?: string;
  manager?: { since: Date | null };
  status?: Status;
}

export interface Account {
  id: bigint;
  balance?: string;
  size?: number;
  isOpen?: boolean;
}

export class Price {
  constructor(
    readonly cents: number,
    readonly since: Date,
  ) {}

  get euros(): number {
    return this.cents / 100;
  }
}

export class Wallet {
  readonly #currency = 'EUR';
  #owner = '';
  prices: Price[] = [];

  get owner(): string {
    return this.#owner;
  }

  set owner(name: string) {
    this.#owner = name.toUpperCase();
  }

  total(): string {
    return `${this.prices.reduce((sum, price) => sum + price.euros, 0)} ${this.#currency}`;
  }
}

/** Its constructor throws without an argument, and nothing can set its private field. */
export class Person {
  readonly #name: string;

  constructor(fields: { name: string }) {
    this.#name = fields.name;
  }

  get name(): string {
    return this.#name;
  }
}

export class PlainDto {
  at!: Date;
}

export type Shape = { kind: 'circle'; drawnAt: Date } | { kind: 'square' | 'box'; drawnAt: string; side: number };

export interface Page<Item> {
  items: Item[];
  total: number;
}

export interface Tree {
  at: Date;
  children: Tree[];
}

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** Both members lead back to the union, and only their last field tells them apart. */
export type Chain = { next?: Chain; x: number } | { next?: Chain; y: Date };

export type UserId = string & { readonly __brand: 'UserId' };

export interface Collections {
  byYear?: Map<number, Date>;
  days?: ReadonlySet<Date>;
  photo?: Buffer;
}

export interface OddNames {
  __proto__?: Date;
  constructor?: Date;
  '#text'?: Date;
  "it's | a[]"?: Date;
}
