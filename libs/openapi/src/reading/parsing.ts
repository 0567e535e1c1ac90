import { isUtf8 } from 'node:buffer';
import { messageOf } from '#feign/http/errors.js';
import yaml from 'js-yaml';
import { Refusal } from '../../../cli/src/refusal.js';

const MAX_DEPTH = 200;
/** Limits how far YAML aliases may expand a document: to one value for each byte of its file, plus this many. */
const MAX_EXTRA_VALUES = 1_000_000;

/** Only this much of a file's start is searched for signs of an HTML page. */
const HTML_SEARCH_CHARS = 2000;

const BYTE_ORDER_MARK = /^\ufeff/;
const JSON_START = /^\s*[[{]/;
/** Matches `<!doctype html`, `<html` or `<head` at the start, perhaps after a comment. */
const HTML_START = /^\s*(<!--[^]*?-->\s*)?<(!doctype html|html|head)\b/i;
/** Captures the reason and the offset in a message such as `Unterminated string in JSON at position 12`. */
const JSON_ERROR_MESSAGE = /^([^"]*?) (?:in JSON )?at position (\d+)/;

const USUAL_PATHS =
  '/api-json (Nest), /v3/api-docs (Spring), /openapi.json (FastAPI), /api/schema/ (Django) or /documentation/json (Fastify)';

/** js-yaml exports the type of the `<<` merge key, but its type declarations leave it out. */
const MERGE_KEY_TYPE = (yaml as unknown as { types: { merge: yaml.Type } }).types.merge;
/** The core schema is used because it leaves dates as text, as JSON does. */
const YAML_SCHEMA = yaml.CORE_SCHEMA.extend({ implicit: [MERGE_KEY_TYPE] });

/** Takes a parsed document, and returns a changed one. */
export type Transform = (document: unknown) => Promise<unknown>;

export interface ParsedDocument {
  readonly value: unknown;
  /** These `$ref`s lead to other files. */
  readonly externalRefs: Set<string>;
}

/** Parses JSON or YAML, in UTF-8 or UTF-16. */
export async function parseDocument(
  bytes: Buffer,
  file: string,
  warn: (problem: string) => void,
  transform?: Transform,
): Promise<ParsedDocument> {
  const text = decode(bytes, warn);
  if (HTML_START.test(text.slice(0, HTML_SEARCH_CHARS))) {
    throw new Refusal(`${file}: this is an HTML page, not a description. Try ${USUAL_PATHS}`);
  }

  const value = parseJsonOrYaml(text, file);
  // This runs even if a transform follows, because it refuses a document that is too large to transform.
  const maxValues = bytes.length + MAX_EXTRA_VALUES;
  const externalRefs = findExternalRefs(value, maxValues, file);
  if (!transform) return { value, externalRefs };

  const transformed = await transform(value);
  return { value: transformed, externalRefs: findExternalRefs(transformed, Infinity, file) };
}

function decode(bytes: Buffer, warn: (problem: string) => void): string {
  const utf16 = detectUtf16(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  if (isUtf8(bytes)) return bytes.toString().replace(BYTE_ORDER_MARK, '');

  warn('it is not UTF-8, and is read as windows-1252. If it has another code page, save it as UTF-8');
  // Without `stream`, some versions of Node take a shortcut that decodes as Latin-1, which lacks characters such as
  // `€`.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** Recognizes UTF-16 by its byte order mark, or else by the zero byte of an ASCII character at the start. */
function detectUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0) return 'utf-16be';
  if (second === 0) return 'utf-16le';
  return undefined;
}

function parseJsonOrYaml(text: string, file: string): unknown {
  let jsonProblem: string | undefined;
  if (JSON_START.test(text)) {
    try {
      return JSON.parse(text);
    } catch (error) {
      // The text may still be YAML in braces, so the problem is reported only if that fails too.
      jsonProblem = describeJsonError(error, text, file);
    }
  }

  try {
    // With `json`, a repeated key replaces the earlier one, as in `JSON.parse`, and is not an error.
    return yaml.load(text, { schema: YAML_SCHEMA, json: true, maxDepth: MAX_DEPTH * 2 } as yaml.LoadOptions);
  } catch (error) {
    // Any other error is taken for a stack overflow in the parser.
    if (!(error instanceof yaml.YAMLException)) throw tooDeepError(file);
    throw new Refusal(jsonProblem ?? describeYamlError(error, file));
  }
}

/** Returns undefined if the error does not say where the problem is. */
function describeJsonError(error: unknown, text: string, file: string): string | undefined {
  const match = JSON_ERROR_MESSAGE.exec(messageOf(error));
  if (!match) return undefined;

  const reason = match[1];
  const offset = Number(match[2]);
  const textBefore = text.slice(0, offset);
  const line = textBefore.split('\n').length;
  const column = offset - textBefore.lastIndexOf('\n');
  return `${file}:${line}:${column}: broken JSON: ${reason}`;
}

function describeYamlError(error: yaml.YAMLException, file: string): string {
  const mark = error.mark as yaml.Mark | undefined;
  const position = mark ? `:${mark.line + 1}:${mark.column + 1}` : '';
  return `${file}${position}: broken syntax: ${error.reason}`;
}

/**
 * Returns the `$ref`s to other files. On its way, it refuses runaway nesting, and aliases that multiply the document.
 */
function findExternalRefs(root: unknown, maxValues: number, file: string): Set<string> {
  const externalRefs = new Set<string>();
  let valueCount = 0;

  function visit(value: unknown, depth: number): void {
    valueCount++;
    if (valueCount > maxValues) throw new Refusal(`${file}: its aliases expand to far more than its size`);
    if (typeof value !== 'object' || value === null) return;
    if (depth > MAX_DEPTH) throw tooDeepError(file);

    const { $ref } = value as { $ref?: unknown };
    if (typeof $ref === 'string' && !$ref.startsWith('#')) externalRefs.add($ref);
    for (const child of Object.values(value)) visit(child, depth + 1);
  }

  visit(root, 0);
  return externalRefs;
}

function tooDeepError(file: string): Refusal {
  return new Refusal(`${file}: it is nested more than ${MAX_DEPTH} deep`);
}
