import { MASK, Redactor } from '../http/redactor.js';
import { type Assignment, fullSource, placeholdersInUrl } from './assignment.js';
import { ComponentRef } from './component.js';

/** Settings as `FeignContext.describe` and the dashboard show them, by dotted name. */
export type DescribedSettings = Record<string, { value: unknown; source: string }>;

/** Matches `redact` and `apiKey.name`, of the client or of one method. Their values are further names to mask. */
const SETTING_WITH_SECRET_NAMES = /(^|\.)(redact|apiKey\.name)$/;

const SETTINGS_WITH_PATH = ['url', 'urlPath', 'path', 'servers'];

/** Shows each assignment's value and source, with secrets masked. */
export function describeAssignments(assignments: readonly Assignment[]): DescribedSettings {
  const withSecretNames = assignments.filter(({ path }) => SETTING_WITH_SECRET_NAMES.test(path.join('.')));
  const secretNames = withSecretNames.flatMap(({ value }) => value as string | string[]);
  const redactor = new Redactor(secretNames);

  const masksPaths = assignments.some(({ path, value }) => path.at(-1) === 'maskPath' && value === true);

  const entries = assignments.map((assignment) => {
    const { path, facts } = assignment;
    let ownRedactor = redactor.withPlaceholders(placeholdersInUrl(assignment));
    if (masksPaths && SETTINGS_WITH_PATH.includes(path.at(-1)!)) {
      ownRedactor = ownRedactor.with(ownRedactor.urlSecrets.showingOnly(''));
    }

    // `auth: none` is kept as `auth.none`, but is shown as it was written.
    const name = (facts.word ? path.slice(0, -1) : path).join('.');
    return [name, { value: maskedValueOf(assignment, ownRedactor), source: fullSource(assignment) }] as const;
  });
  return Object.fromEntries(entries);
}

function maskedValueOf({ path, value, facts, isSecret, placeholders = [] }: Assignment, redactor: Redactor): unknown {
  const isFreeText = facts.isFreeText ?? facts.item?.facts.isFreeText;
  if (facts.secret || (isSecret && isFreeText)) return MASK;
  if (facts.namedAs === undefined) return mask(value, redactor);

  // The setting is a header or a parameter. Those are kept as lists, even if they have one value.
  if (redactor.isSecret(path.at(-1)!) || placeholders.some(({ name }) => redactor.isSecretPlaceholder(name))) {
    return MASK;
  }
  const hasOneValue = Array.isArray(value) && value.length === 1;
  return mask(hasOneValue ? value[0] : value, redactor);
}

function mask(value: unknown, redactor: Redactor): unknown {
  if (typeof value === 'string') return value.includes('PRIVATE KEY') ? MASK : redactor.address(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => mask(item, redactor));
  if (value instanceof ComponentRef) return value.label;

  const fields = Object.entries(value);
  const masked = Object.fromEntries(
    fields.map(([name, field]) => [name, redactor.isSecret(name) ? MASK : mask(field, redactor)]),
  );

  // A server that has nothing but its URL is shown as that URL, which is how it is usually written.
  const isServerWithOnlyUrl = fields.length === 1 && 'url' in value;
  return isServerWithOnlyUrl ? masked.url : masked;
}
