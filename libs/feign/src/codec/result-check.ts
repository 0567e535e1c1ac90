import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ValidationError } from 'class-validator';
import type { Awaitable } from '../async/awaitable.js';
import type { Class, ResultType } from '../contract/metadata.js';
import { codeOf } from '../http/errors.js';
import { kindOf } from '../text/values.js';
import { type Issue, issuesOf, type Path } from './schema-issues.js';

/** Checks a decoded value against `@Returns`. Returns the result, which may be a converted value, or throws. */
export type Check = (value: unknown) => Awaitable<unknown>;

/** The optional peer dependencies. If one is not installed, no class can use its decorators, so it is not needed. */
interface Peers {
  transformer?: typeof import('class-transformer');
  validator?: typeof import('class-validator');
}

const MAX_LISTED_ISSUES = 5;
/** Some libraries quote the value, as in `received "abc"`, and it may be a secret. */
const QUOTED_VALUE = /(received|was) ".*"/is;
const INTEGER = /^[+-]?\d+$/;
/** Matches a number such as `-1`, `1.`, `.5` or `1.5e3`. */
const DECIMAL_NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

let peersPromise: Promise<Peers> | undefined;

/** Returns the check for what `@Returns` declares: a Standard Schema, a class, or a list of one class. */
export function compileCheck(type: ResultType): Check {
  if (isStandardSchema(type)) return schemaCheck(type);
  if (typeof type === 'function') return (value) => convertTo(type, value, []);

  const isListOfOneClass = Array.isArray(type) && type.length === 1 && typeof type[0] === 'function';
  if (isListOfOneClass) return listCheck(type[0]);
  throw new Error('@Returns takes a Standard Schema, a class, or one class in a list');
}

function isStandardSchema(type: unknown): type is StandardSchemaV1 {
  const canHaveProperties = typeof type === 'function' || (typeof type === 'object' && type !== null);
  return canHaveProperties && '~standard' in type;
}

function schemaCheck(schema: StandardSchemaV1): Check {
  return async (value) => {
    const result = await schema['~standard'].validate(value);
    if (result.issues) throw mismatchError(result.issues.flatMap(issuesOf));
    return result.value;
  };
}

function listCheck(itemType: Class<unknown>): Check {
  return async (value) => {
    if (!Array.isArray(value)) throw wrongTypeError('a list', value, []);

    const items: unknown[] = [];
    for (const [index, item] of value.entries()) items.push(await convertTo(itemType, item, [index]));
    return items;
  };
}

/** Converts a value to a primitive or to an instance of a class, and validates the instance with class-validator. */
async function convertTo(type: Class<unknown>, value: unknown, path: Path): Promise<unknown> {
  if (type === String) return requireString(value, path);
  if (type === Number) return toNumber(value, path);
  if (type === Boolean) return toBoolean(value, path);
  if (!isObjectWithFields(value)) throw wrongTypeError(`an object for ${type.name}`, value, path);

  peersPromise ??= loadPeers();
  const { transformer, validator } = await peersPromise;
  const instance = toInstance(type as new () => object, value, transformer);

  // With `forbidUnknownValues`, class-validator would refuse a class that has none of its decorators.
  const errors = await validator?.validate(instance, { forbidUnknownValues: false });
  if (errors && errors.length > 0) throw mismatchError(fromValidationErrors(errors, path));
  return instance;
}

function requireString(value: unknown, path: Path): string {
  if (typeof value === 'string') return value;
  throw wrongTypeError('a string', value, path);
}

function toNumber(value: unknown, path: Path): number {
  if (typeof value === 'number') return value;

  const text = typeof value === 'string' ? value.trim() : '';
  if (!DECIMAL_NUMBER.test(text)) throw wrongTypeError('a number', value, path);

  const number = Number(text);
  if (INTEGER.test(text) && !Number.isSafeInteger(number)) throw wrongTypeError('a safe integer', value, path);
  return number;
}

function toBoolean(value: unknown, path: Path): boolean {
  if (typeof value === 'boolean') return value;

  const text = typeof value === 'string' ? value.trim() : '';
  if (text === 'true') return true;
  if (text === 'false') return false;
  throw wrongTypeError('true or false', value, path);
}

function isObjectWithFields(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);
}

function toInstance(Dto: new () => object, value: object, transformer: Peers['transformer']): object {
  if (value instanceof Dto) return value;

  const transformed = transformer?.plainToInstance(Dto, value);
  return transformed ?? Object.defineProperties(new Dto(), Object.getOwnPropertyDescriptors(value));
}

/** Each import has its own `try`, which tells bundlers that the package may be missing. */
async function loadPeers(): Promise<Peers> {
  const peers: Peers = {};
  try {
    peers.transformer = await import('class-transformer');
  } catch (error) {
    if (!isModuleNotFound(error)) throw error;
  }
  try {
    peers.validator = await import('class-validator');
  } catch (error) {
    if (!isModuleNotFound(error)) throw error;
  }
  return peers;
}

function isModuleNotFound(error: unknown): boolean {
  return codeOf(error)?.endsWith('MODULE_NOT_FOUND') ?? false;
}

/** Flattens the tree of errors that class-validator returns. */
function fromValidationErrors(errors: readonly ValidationError[], parentPath: Path): Issue[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => {
    const path = [...parentPath, property];
    const issues = Object.values(constraints).map((message) => ({ path, message }));
    return [...issues, ...fromValidationErrors(children, path)];
  });
}

function wrongTypeError(expected: string, value: unknown, path: Path): Error {
  return mismatchError([{ path, message: `expected ${expected}, received ${kindOf(value)}` }]);
}

function mismatchError(issues: readonly Issue[]): Error {
  const descriptions = issues.slice(0, MAX_LISTED_ISSUES).map(describeIssue);
  const unlistedCount = issues.length - descriptions.length;
  if (unlistedCount > 0) descriptions.push(`and ${unlistedCount} more`);
  return new Error(`the body does not fit @Returns: ${descriptions.join('; ')}`);
}

function describeIssue({ path, message }: Issue): string {
  const safeMessage = message.replace(QUOTED_VALUE, '$1 a string');
  if (path.length === 0) return safeMessage;
  return `at '${path.map(String).join('.')}', ${safeMessage}`;
}
