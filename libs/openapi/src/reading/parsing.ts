import { isUtf8 } from 'node:buffer';
import { messageOf } from '#feign/http/errors.js';
import yaml from 'js-yaml';
import { Refusal } from '../refusal.js';

export const LARGEST = 100 * 2 ** 20;
const DEEPEST = 200;
const USUAL_PATHS =
  '/api-json (Nest), /v3/api-docs (Spring), /openapi.json (FastAPI), /api/schema/ (Django) or /documentation/json (Fastify)';

/** Dates stay text, as in JSON. */
const SCHEMA = yaml.CORE_SCHEMA.extend({
  implicit: [(yaml as unknown as { types: { merge: yaml.Type } }).types.merge],
});

function decode(bytes: Buffer, warn: (problem: string) => void): string {
  const [first, second] = bytes;
  const wide =
    (first === 0xff && second === 0xfe) || (first && second === 0)
      ? 'utf-16le'
      : (first === 0xfe && second === 0xff) || first === 0
        ? 'utf-16be'
        : undefined;
  if (wide) return new TextDecoder(wide).decode(bytes);
  if (isUtf8(bytes)) return bytes.toString().replace(/^\ufeff/, '');
  warn('it is not UTF-8, and is read as windows-1252. If it has another code page, save it as UTF-8');
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

function placeAt(text: string, offset: number): string {
  const before = text.slice(0, offset);
  return `${before.split('\n').length}:${offset - before.lastIndexOf('\n')}`;
}

function parse(text: string, file: string): unknown {
  let jsonProblem: string | undefined;
  try {
    if (/^\s*[[{]/.test(text)) return JSON.parse(text);
  } catch (error) {
    // It may be YAML in braces.
    const [, reason, offset] = /^([^"]*?) (?:in JSON )?at position (\d+)/.exec(messageOf(error)) ?? [];
    jsonProblem = reason && `${file}:${placeAt(text, Number(offset))}: broken JSON: ${reason}`;
  }
  try {
    return yaml.load(text, { schema: SCHEMA, json: true, maxDepth: DEEPEST * 2 } as yaml.LoadOptions);
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw new Refusal(`${file}: it is nested more than ${DEEPEST} deep`);
    const mark = error.mark as yaml.Mark | undefined;
    throw new Refusal(
      jsonProblem ?? `${file}${mark ? `:${mark.line + 1}:${mark.column + 1}` : ''}: broken syntax: ${error.reason}`,
    );
  }
}

/** Gives the `$ref`s that leave the document. It refuses runaway nesting, and aliases that multiply the document. */
function survey(root: unknown, size: number, file: string): Set<string> {
  const outward = new Set<string>();
  let budget = size + 1_000_000;
  function visit(value: unknown, depth: number): void {
    if (--budget < 0) throw new Refusal(`${file}: its aliases expand to far more than its size`);
    if (typeof value !== 'object' || value === null) return;
    if (depth > DEEPEST) throw new Refusal(`${file}: it is nested more than ${DEEPEST} deep`);
    const { $ref } = value as { $ref?: unknown };
    if (typeof $ref === 'string' && !$ref.startsWith('#')) outward.add($ref);
    for (const child of Object.values(value)) visit(child, depth + 1);
  }
  visit(root, 0);
  return outward;
}

/** Reads JSON or YAML, in UTF-8 or UTF-16. */
export async function parseDocument(
  bytes: Buffer,
  file: string,
  warn: (problem: string) => void,
  mend?: (document: unknown) => Promise<unknown>,
) {
  const text = decode(bytes, warn);
  if (/^\s*(<!--[^]*?-->\s*)?<(!doctype html|html|head)\b/i.test(text.slice(0, 2000)))
    throw new Refusal(`${file}: this is an HTML page, not a description. Try ${USUAL_PATHS}`);
  const parsed = parse(text, file);
  const outward = survey(parsed, bytes.length, file);
  if (!mend) return { value: parsed, outward };
  const value = await mend(parsed);
  return { value, outward: survey(value, Infinity, file) };
}
