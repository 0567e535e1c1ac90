// The records of java/src/main/java/peers/shop. A `Long` is a `bigint`, and a `BigDecimal` is a string of its digits.

export interface Lists {
  ids: number[] | null;
  tags?: string[];
}

export interface Numbers {
  id: bigint;
  amount: string;
  ratio: number;
  flag: boolean;
}

export interface Dates {
  day: Date;
  time: Date;
  instant: Date;
  german: Date;
}

export interface Trip {
  address: { city: string };
  stops: { city: string }[];
  params: Map<string, string>;
}

export interface Order {
  id: bigint;
  amount: string;
  signature: Buffer;
  tags: Set<string>;
  day: Date;
  time: Date;
  instant: Date;
  note: string | null;
}

export interface Received {
  name: string;
  type: string;
  content: Buffer;
  order?: Order;
}

export enum Size {
  Small = 'SMALL',
  Large = 'LARGE',
}

export interface SizedOrder {
  id: bigint;
  price: string;
  size: Size;
}

export interface Filter {
  city: string;
  limit: number;
}

export type Payment = { type: 'card'; number: string } | { type: 'cash'; coins: number };
