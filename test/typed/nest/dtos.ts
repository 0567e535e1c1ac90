// The types that the controller and its client share.

export enum Role {
  Admin = 'admin',
  Guest = 'guest',
}

export enum Level {
  Low,
  High,
}

export interface Member {
  name: string;
  role: Role;
  joinedAt: Date;
  leftAt: Date | null;
  nick?: string;
}

export interface Page<Item> {
  items: Item[];
  total: number;
}

export type Payment = { kind: 'card'; expiresAt: Date } | { kind: 'cash'; coins: number };

export interface Attachment {
  name: string;
  content: Buffer;
}

export class Loan {
  constructor(
    readonly from: Date,
    readonly until: Date,
  ) {}

  get hours(): number {
    return (this.until.getTime() - this.from.getTime()) / 3_600_000;
  }

  includes(instant: Date): boolean {
    return this.from <= instant && instant <= this.until;
  }
}
