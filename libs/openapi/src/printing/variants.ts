import { type Content, type Operation, type ApiResponse } from '../model.js';
import { leavesOf } from '../schema.js';
import { pascalCase } from './names.js';

/** One method of an operation: the operation with one kind of body and one kind of reply. */
export interface Variant {
  /** Empty for the first. */
  readonly suffix: string;
  readonly operation: Operation;
  /** Its bytes are read as they arrive. */
  readonly isDownload?: boolean;
}

const SUFFIXES: Partial<Record<Content['kind'], string>> = {
  events: 'Stream',
  multipart: 'Upload',
  form: 'Form',
  json: 'Json',
};

/** The reply whose type a method has. */
export const mainReply = ({ successes }: Operation): ApiResponse | undefined =>
  successes.find(({ content }) => content?.kind === 'json') ?? successes.find(({ content }) => content);

const suffixOf = ({ kind, range }: Content): string =>
  SUFFIXES[kind] ?? pascalCase(range.replace(/^.*\/(x-|vnd\.)?/, '').replace(/^[^+]*\+(?=xml$)/, '')).replace(/^_/, '');

/** One content for each suffix, of those that need another method than the main one. */
function alternativesTo(main: Content, others: readonly Content[]): Map<string, Content> {
  // ASP.NET lists text/plain beside every JSON type.
  const isNoise = ({ range, schema }: Content): boolean =>
    range === 'text/plain' && main.kind === 'json' && leavesOf(schema).some(({ kind }) => kind !== 'string');
  const found = new Map<string, Content>();
  for (const other of others) {
    const suffix = suffixOf(other);
    const isSame = suffix === suffixOf(main) || (other.kind === main.kind && other.kind !== 'text');
    if (suffix && !isSame && !isNoise(other) && !found.has(suffix)) found.set(suffix, other);
  }
  return found;
}

/** The first is the one that suits a typed client best. Each of the others differs from it in one thing. */
export function variantsOf(operation: Operation): Variant[] {
  const [{ body }, reply] = [operation, mainReply(operation)];
  const variants: Variant[] = [{ suffix: '', operation }];
  for (const [suffix, content] of body ? alternativesTo(body.content, body.others) : [])
    variants.push({ suffix, operation: { ...operation, body: { ...body!, content, others: [] } } });
  if (!reply) return variants;

  const replying = (content: Content): Operation => {
    const empty = operation.successes.filter((each) => !each.content);
    return { ...operation, successes: [{ ...reply, content }, ...empty] };
  };
  for (const [suffix, content] of alternativesTo(reply.content!, reply.others)) {
    // XML that goes both ways is one method.
    const twin = variants.findIndex((each) => each.suffix === suffix);
    const { body: own } = variants[twin]?.operation ?? operation;
    variants[twin < 0 ? variants.length : twin] = { suffix, operation: { ...replying(content), body: own } };
  }
  const bytes = [reply.content!, ...reply.others].find(({ kind }) => kind === 'binary');
  if (bytes) variants.push({ suffix: 'Download', operation: replying(bytes), isDownload: true });
  return variants;
}
