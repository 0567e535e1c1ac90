import { inspect } from 'node:util';
import { firstValueFrom } from 'rxjs';
import { AmountInTheCurrencyOfTheCustomer } from './order.js';
import type { OrdersClient } from './orders.client.js';

/** Makes each call, and returns one line that shows the values with their kinds. */
export async function report(client: OrdersClient): Promise<string> {
  const { id, placedAt, shippedAt, source, total } = await client.find();
  const receipt = await firstValueFrom(client.receipt());
  const values = {
    id,
    placedAt,
    shippedAt,
    isOpen: await client.isOpen(),
    total: total.format(),
    isAmount: total instanceof AmountInTheCurrencyOfTheCustomer,
    isClient: source.isClient(client),
    year: receipt.year(),
  };
  return inspect(values, { breakLength: Infinity, compact: true });
}
