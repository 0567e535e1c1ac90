// The schemas and conversions that the readers of Eureka, Consul and Nacos share.

import * as z from 'zod/mini';
import { type ServiceInstance, weightOf } from './instance.js';
import { type RegistryResponse, UnexpectedStatusError } from './registry-response.js';

/** Registries write ports as numbers or as text. */
export const portSchema = z.coerce.number().check(z.multipleOf(1), z.minimum(1), z.maximum(65_535));
export const optionalTextSchema = z.nullish(z.string());
export const metadataSchema = z.nullish(z.record(z.string(), z.unknown()));

type Metadata = z.infer<typeof metadataSchema>;

/** Works like `z.array`, but stops at the first item that does not fit. Zod would keep an issue for each such item. */
export function listOf<T>(itemSchema: z.ZodMiniType<T>) {
  function upToFirstMismatch(value: unknown): unknown {
    if (!Array.isArray(value)) return value;
    const index = value.findIndex((item) => !itemSchema.safeParse(item).success);
    return index < 0 ? value : value.slice(0, index + 1);
  }
  return z.pipe(z.transform(upToFirstMismatch), z.array(itemSchema));
}

/** Registries write flags as booleans or as text. */
export function isTrue(value: unknown): boolean {
  return String(value).toLowerCase() === 'true';
}

/** Turns each value into text, and leaves out those that are missing or nested. */
export function toTextMetadata(metadata: Metadata): Record<string, string> {
  const entries: [string, string][] = [];
  for (const [key, value] of Object.entries(metadata ?? {})) {
    // Eureka adds the name of a Java class to an empty map.
    if (key === '@class') continue;
    const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    if (isScalar) entries.push([key, String(value)]);
  }
  return Object.fromEntries(entries);
}

/** Spring Cloud registers an instance's weight and zone under these keys of its metadata. */
export function readWeightAndZone(metadata: Metadata): Pick<ServiceInstance, 'weight' | 'zone'> {
  const zone = metadata?.zone;
  return { weight: weightOf(metadata?.weight), zone: typeof zone === 'string' ? zone : undefined };
}

/** Throws an error that names the first field that does not fit the schema. */
export function parseWithSchema<T>(value: unknown, schema: z.ZodMiniType<T>): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;

  const field = result.error.issues[0]!.path.join('.');
  throw new Error(`its answer is not in the documented form, at '${field}'`);
}

/** Returns the body. It throws unless the status is 200 and the body fits the schema. */
export function parseResponse<T>(response: RegistryResponse, schema: z.ZodMiniType<T>): T {
  if (response.status !== 200) throw new UnexpectedStatusError(response.status);
  return parseWithSchema(response.json(), schema);
}
