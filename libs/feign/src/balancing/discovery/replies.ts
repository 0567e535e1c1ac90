import { z } from 'zod';
import { type ServiceInstance, weightOf } from '../instance.js';
import { type Answer, Refusal } from './registry-servers.js';

/** Registries write ports as numbers or as text. */
export const port = z.coerce.number().int().min(1).max(65_535);
export const metadata = z.record(z.string(), z.unknown()).nullish();

export const isTrue = (value: unknown): boolean => String(value).toLowerCase() === 'true';

/** Metadata as text. Eureka adds the name of a Java class to an empty map. */
export function textsOf(data: z.infer<typeof metadata>): Record<string, string> {
  const entries = Object.entries(data ?? {}).filter(
    ([key, value]) => key !== '@class' && !/^(object|undefined)$/.test(typeof value),
  );
  return Object.fromEntries(entries.map(([key, value]) => [key, String(value)]));
}

/** The weight and the zone, under the keys that Spring Cloud registers them with. */
export function placement(data: z.infer<typeof metadata>): Pick<ServiceInstance, 'weight' | 'zone'> {
  return { weight: weightOf(data?.weight), zone: typeof data?.zone === 'string' ? data.zone : undefined };
}

export function inForm<T>(value: unknown, schema: z.ZodType<T>): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  throw new Error(`its answer is not in the documented form, at '${error.issues[0]!.path.join('.')}'`);
}

/** Checks a reply's status and shape. */
export function readReply<T>({ status, json }: Answer, schema: z.ZodType<T>): T {
  if (status !== 200) throw new Refusal(status);
  return inForm(json, schema);
}
