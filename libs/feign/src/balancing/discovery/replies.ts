import { z } from 'zod';
import type { SideChannel } from '../../transport/side-channel.js';
import type { ServiceInstance } from '../instance.js';

/** Registries write ports as numbers or as text. */
export const port = z.coerce.number().int().min(1).max(65_535);
export const metadata = z.record(z.string(), z.unknown()).nullish();

export const isTrue = (value: unknown): boolean => String(value).toLowerCase() === 'true';

/** The weight and the zone, under the keys that Spring Cloud registers them with. */
export function placement(data: z.infer<typeof metadata>): Pick<ServiceInstance, 'weight' | 'zone'> {
  const weight = Number(data?.weight ?? NaN);
  return { weight: weight >= 0 ? weight : undefined, zone: typeof data?.zone === 'string' ? data.zone : undefined };
}

export function inForm<T>(value: unknown, schema: z.ZodType<T>): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  throw new Error(`its answer is not in the documented form, at '${error.issues[0]!.path.join('.')}'`);
}

/** The server was reached, and refused. */
export class Refusal extends Error {
  constructor(readonly status: number) {
    super(`it answered ${status}`);
  }
}

/** Checks a reply's status and shape. */
export function readReply<T>({ status, json }: Awaited<ReturnType<SideChannel>>, schema: z.ZodType<T>): T {
  if (status !== 200) throw new Refusal(status);
  return inForm(json, schema);
}
