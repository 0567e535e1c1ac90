import { Refusal } from '../../cli/src/refusal.js';
import type { Api, Operation, Payload } from './model.js';
import { childrenOf, type Schema } from './schema.js';

function schemasOf({ parameters, body, successes, errors }: Operation): Schema[] {
  const payloads: Payload[] = body ? [body, ...successes, ...errors] : [...successes, ...errors];
  const contents = payloads.flatMap(({ content, others }) => (content ? [content, ...others] : []));
  return [...parameters, ...contents].map(({ schema }) => schema);
}

/** Throws if one of these operations needs a `$ref` that leads nowhere. Returns a warning for each other such `$ref`. */
export function checkRefs(api: Api, operations: readonly Operation[]): string[] {
  const brokenRefs = [...api.operations, ...api.schemas].flatMap(({ brokenRef }) => brokenRef ?? []);
  if (brokenRefs.length === 0) return [];

  for (const { brokenRef } of operations) {
    if (brokenRef) throw new Refusal(brokenRef);
  }

  // The loop also reaches the schemas that it adds to the set.
  const usedSchemas = new Set(operations.flatMap(schemasOf));
  for (const schema of usedSchemas) {
    if (schema.kind === 'ref' && schema.target.brokenRef) throw new Refusal(schema.target.brokenRef);
    const children = schema.kind === 'ref' ? [schema.target.schema] : childrenOf(schema);
    for (const child of children) usedSchemas.add(child);
  }
  return [...new Set(brokenRefs)].map((problem) => `${problem}. No chosen operation needs it`);
}
