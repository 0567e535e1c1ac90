import * as z from 'zod/mini';
import { type ServiceInstance, weightOf } from './instance.js';
import { type Answer, Refusal } from './registry-servers.js';

/** Registries write ports as numbers or as text. */
export const port = z.coerce.number().check(z.multipleOf(1), z.minimum(1), z.maximum(65_535));
export const optionalText = z.nullish(z.string());
export const metadata = z.nullish(z.record(z.string(), z.unknown()));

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

export function inForm<T>(value: unknown, schema: z.ZodMiniType<T>): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  throw new Error(`its answer is not in the documented form, at '${error.issues[0]!.path.join('.')}'`);
}

/** Checks a reply's status and shape. */
export function readReply<T>({ status, json }: Answer, schema: z.ZodMiniType<T>): T {
  if (status !== 200) throw new Refusal(status);
  return inForm(json, schema);
}
