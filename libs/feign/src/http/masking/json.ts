import { MASK } from './mask.js';
import type { SecretNames } from './secret-names.js';

// A validation error names a field under one key, and repeats its value under another:
// { "field": "password", "rejectedValue": "hunter2" }. The next two lists hold the keys that frameworks use.
const FIELD_NAME_KEYS = [
  'field',
  'name',
  'key',
  'path',
  'loc',
  'param',
  'parameter',
  'property',
  'propertyPath',
  'property_path',
  'propertyName',
  'property_name',
  'pointer',
];
const FIELD_VALUE_KEYS = [
  'value',
  'input',
  'rejectedValue',
  'rejected_value',
  'invalidValue',
  'invalid_value',
  'attemptedValue',
  'attempted_value',
];

const FIELD_NAME_KEY = anyKeyIgnoringCase(FIELD_NAME_KEYS);
const FIELD_VALUE_KEY = anyKeyIgnoringCase(FIELD_VALUE_KEYS);

/**
 * Masks the secrets that only the structure of JSON reveals: an object or a list under a secret name, and the value
 * that a validation error repeats for a secret field. A plain `"password": "x"` is left to `maskText`.
 *
 * Returns the text unchanged if it has no such secret, and undefined if it is not JSON.
 */
export function maskJsonStructure(text: string, names: SecretNames): string | undefined {
  let hasMasked = false;
  // An object may have thousands of keys such as `value` and `Value`, so it is searched only for the first of them.
  const isAboutSecretByObject = new Map<object, boolean>();

  function isSecretProperty(parent: object, key: string, value: unknown): boolean {
    if (!FIELD_VALUE_KEY.test(key)) return typeof value === 'object' && names.has(key);

    const isAboutSecret = isAboutSecretByObject.get(parent) ?? isAboutSecretField(parent, names);
    isAboutSecretByObject.set(parent, isAboutSecret);
    return isAboutSecret;
  }

  // `JSON.stringify` passes the object that holds the key as `this`.
  function maskProperty(this: object, key: string, value: unknown): unknown {
    if (!isSecretProperty(this, key, value)) return value;
    hasMasked = true;
    return MASK;
  }

  try {
    const masked = JSON.stringify(JSON.parse(text), maskProperty);
    return hasMasked ? masked : text;
  } catch {
    return undefined;
  }
}

function isAboutSecretField(validationError: object, names: SecretNames): boolean {
  for (const [key, fieldName] of Object.entries(validationError)) {
    if (!FIELD_NAME_KEY.test(key)) continue;

    // The name may be a list of segments, as in FastAPI's `"loc": ["body", "password"]`.
    const segments: unknown[] = Array.isArray(fieldName) ? fieldName : [fieldName];
    if (names.has(segments.join('.'))) return true;
  }
  return false;
}

function anyKeyIgnoringCase(keys: readonly string[]): RegExp {
  return new RegExp(`^(?:${keys.join('|')})$`, 'i');
}
