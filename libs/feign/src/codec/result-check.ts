import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ValidationError } from 'class-validator';
import type { Awaitable } from '../async/awaitable.js';
import type { Class, ResultType } from '../contract/metadata.js';
import { codeOf } from '../http/errors.js';
import { kindOf } from '../text/values.js';

/** Gives the checked result, or throws. */
export type Check = (value: unknown) => Awaitable<unknown>;

interface Issue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

function mismatch(issues: readonly Issue[]): Error {
  const shown = issues.slice(0, 5).map(({ path, message }) => {
    // Some libraries quote the value, which may be a secret.
    const safe = message.replace(/(received|was) ".*"/is, '$1 a string');
    return path.length > 0 ? `at '${path.map(String).join('.')}', ${safe}` : safe;
  });
  const more = issues.length > shown.length ? `; and ${issues.length - shown.length} more` : '';
  return new Error(`the body does not fit @Returns: ${shown.join('; ')}${more}`);
}

function schemaCheck(schema: StandardSchemaV1): Check {
  return async (value) => {
    const result = await schema['~standard'].validate(value);
    if (!result.issues) return result.value;
    throw mismatch(
      result.issues.map(({ message, path = [] }) => ({
        message,
        path: path.map((step) => (typeof step === 'object' ? step.key : step)),
      })),
    );
  };
}

/** Without one of these optional peers no class carries its decorators, so there is nothing for it to do. */
function ifInstalled(error: unknown): undefined {
  if (!codeOf(error)?.endsWith('MODULE_NOT_FOUND')) throw error;
}

/** Each import has its own `try`, by which bundlers know that it may be missing. */
async function loadPeers() {
  let transformer: typeof import('class-transformer') | undefined;
  let validator: typeof import('class-validator') | undefined;
  try {
    transformer = await import('class-transformer');
  } catch (error) {
    ifInstalled(error);
  }
  try {
    validator = await import('class-validator');
  } catch (error) {
    ifInstalled(error);
  }
  return [transformer, validator] as const;
}
let peers: ReturnType<typeof loadPeers> | undefined;

function flatten(errors: readonly ValidationError[], parent: readonly PropertyKey[]): Issue[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => ({ path: [...parent, property], message })),
    ...flatten(children, [...parent, property]),
  ]);
}

function expected(what: string, value: unknown, path: PropertyKey[]): Error {
  return mismatch([{ path, message: `expected ${what}, received ${kindOf(value)}` }]);
}

async function toInstance(type: Class<unknown>, value: unknown, path: PropertyKey[]): Promise<unknown> {
  if (type === String) {
    if (typeof value === 'string') return value;
    throw expected('a string', value, path);
  }
  const text = typeof value === 'string' ? value.trim() : undefined;
  if (type === Number) {
    if (/^[+-]?\d+$/.test(text ?? '') && !Number.isSafeInteger(Number(text)))
      throw expected('a safe integer', value, path);
    if (typeof value === 'number' || /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text ?? '')) return Number(value);
    throw expected('a number', value, path);
  }
  if (type === Boolean) {
    if (typeof value === 'boolean' || text === 'true' || text === 'false') return value === true || text === 'true';
    throw expected('true or false', value, path);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value) || Buffer.isBuffer(value)) {
    throw expected(`an object for ${type.name}`, value, path);
  }
  const [transformer, validator] = await (peers ??= loadPeers());
  const Dto = type as new () => object;
  const instance =
    value instanceof Dto
      ? value
      : (transformer?.plainToInstance(Dto, value) ??
        Object.defineProperties(new Dto(), Object.getOwnPropertyDescriptors(value)));
  const errors = (await validator?.validate(instance, { forbidUnknownValues: false })) ?? [];
  if (errors.length > 0) throw mismatch(flatten(errors, path));
  return instance;
}

export function compileCheck(type: ResultType): Check {
  if ('~standard' in Object(type)) return schemaCheck(type as StandardSchemaV1);
  if (typeof type === 'function') return (value) => toInstance(type, value, []);
  const [item] = Array.isArray(type) && type.length === 1 ? (type as unknown[]) : [];
  if (typeof item !== 'function') throw new Error('@Returns takes a Standard Schema, a class, or one class in a list');
  return async (value) => {
    if (!Array.isArray(value)) throw expected('a list', value, []);
    const instances: unknown[] = [];
    for (const [index, each] of value.entries()) instances.push(await toInstance(item as Class, each, [index]));
    return instances;
  };
}
