import { OrdersClient } from './orders.client.js';

// The long names make the generated file's import wider than a formatter allows.
export class AmountInTheCurrencyOfTheCustomer {
  cents: number;

  format(): string {
    return (this.cents / 100).toFixed(2);
  }
}

export class SourceOfTheOrderAndItsReceipt {
  /** Using the client as a value makes an import cycle of three files. */
  isClient(candidate: unknown): boolean {
    return candidate instanceof OrdersClient;
  }
}

export interface Order {
  id: bigint;
  placedAt: Date;
  shippedAt: string;
  source: SourceOfTheOrderAndItsReceipt;
  total: AmountInTheCurrencyOfTheCustomer;
}
