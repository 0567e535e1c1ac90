// One type in three forms: for `@Typed`, for zod, and for class-transformer with class-validator.
import { Type } from 'class-transformer';
import { IsArray, IsBoolean, IsDate, IsIn, IsNumber, IsOptional, IsString, ValidateNested } from 'class-validator';
import { z } from 'zod';

const STATUSES = ['open', 'paid', 'sent'] as const;

export interface Order {
  id: number;
  customer: string;
  status: (typeof STATUSES)[number];
  placedAt: Date;
  isGift: boolean;
  note?: string;
  tags: string[];
  lines: { sku: string; quantity: number; price: number }[];
}

export const OrderSchema = z.looseObject({
  id: z.number(),
  customer: z.string(),
  status: z.enum(STATUSES),
  placedAt: z.coerce.date(),
  isGift: z.boolean(),
  note: z.string().optional(),
  tags: z.array(z.string()),
  lines: z.array(z.looseObject({ sku: z.string(), quantity: z.number(), price: z.number() })),
});

class LineDto {
  @IsString() sku!: string;
  @IsNumber() quantity!: number;
  @IsNumber() price!: number;
}

export class OrderDto {
  @IsNumber() id!: number;
  @IsString() customer!: string;
  @IsIn(STATUSES) status!: string;
  @IsDate() @Type(() => Date) placedAt!: Date;
  @IsBoolean() isGift!: boolean;
  @IsOptional() @IsString() note?: string;
  @IsString({ each: true }) tags!: string[];
  @IsArray() @ValidateNested() @Type(() => LineDto) lines!: LineDto[];
}

/** Returns a list of orders as JSON of at least this many bytes. */
export function ordersAsJson(bytes: number): string {
  const texts: string[] = [];
  for (let length = 0; length < bytes; length += texts.at(-1)!.length) {
    const id = texts.length;
    const order: Order = {
      id,
      customer: `customer-${id}@example.com`,
      status: STATUSES[id % STATUSES.length]!,
      placedAt: new Date(Date.UTC(2026, 0, 1) + id * 36_000_123),
      isGift: id % 5 === 0,
      note: id % 2 === 0 ? `Please leave order ${id} at the door` : undefined,
      tags: ['web', `campaign-${id % 7}`],
      lines: [1, 2].map((quantity) => ({ sku: `SKU-${id}-${quantity}`, quantity, price: 9.5 * quantity })),
    };
    texts.push(JSON.stringify(order));
  }
  return `[${texts.join()}]`;
}
