import { mediaTypeOf } from '#feign/http/media-type.js';
import type { Content, ContentKind, FieldFormat, Payload } from '../model.js';
import { type Direction, mayBe, propertiesOf, type Schema } from '../schema.js';
import { classifyContent, isFileClass } from './content-kind.js';
import { copyAsUpload, hasFileProperty, isFile, markUploads } from './uploads.js';

/** The kinds are ordered from the one that suits a typed client best to the one that suits it worst. */
const PREFERRED_KINDS: readonly ContentKind[] = ['json', 'form', 'multipart', 'lines', 'events', 'text', 'binary'];
/** Matches a media type that is safe to send in a header, such as `text/csv; charset=utf-8`, but not `text/*`. */
const SENDABLE_TYPE = /^[\w.+-]+\/[\w.+-]+(\s*;\s*[\w.-]+=("[\w .:/+,-]*"|[\w.:/+-]+))*$/;
const MULTIPART = 'multipart/form-data';

/** One of the media types in which the description offers a body. */
export interface Offer {
  readonly type: string;
  readonly schema: Schema;
  /** Returns the formats of a form's fields. They depend on the kind of the content, which is decided first. */
  readFormats?(kind: ContentKind): Map<string, FieldFormat>;
}

/** Chooses the content that a client sends, and keeps the others as alternatives. */
export function toRequestPayload(offers: readonly Offer[], pointer: string, options: { isSpring: boolean }): Payload {
  let contents = rankContents(offers, 'request');

  const upload = findImpliedUpload(contents);
  // springdoc describes an upload as JSON unless its mapping says what it consumes, so there the JSON is dropped.
  if (upload) contents = options.isSpring ? [upload] : [...contents, upload];
  if (options.isSpring) contents = contents.map(withSpringJsonParts);

  return toPayload(allowBytesInUploads(contents), offers, pointer);
}

/** Chooses the content that a client asks for, and keeps the others as alternatives. */
export function toResponsePayload(offers: readonly Offer[], pointer: string): Payload {
  const contents = rankContents(offers, 'response');
  return toPayload(preferBytes(contents), offers, pointer);
}

function toPayload(contents: readonly Content[], offers: readonly Offer[], pointer: string): Payload {
  const types = offers.map((offer) => offer.type);
  const hasMultipart = contents.some((content) => content.range === MULTIPART);
  const describesMultipart = types.some((type) => type.includes(MULTIPART));
  // An upload that `findImpliedUpload` has added is not among the offers, so its type is added here.
  if (hasMultipart && !describesMultipart) types.push(MULTIPART);

  const [content, ...others] = contents;
  return { content, others, types, pointer };
}

/** Sorts the contents by their kinds, with `application/json` ahead of other types of the same kind. */
function rankContents(offers: readonly Offer[], direction: Direction): Content[] {
  const kindRank = (content: Content): number => PREFERRED_KINDS.indexOf(content.kind);
  const typeRank = (content: Content): number => (content.range === 'application/json' ? 0 : 1);

  const contents = offers.map((offer) => toContent(offer, direction));
  return contents.sort((left, right) => kindRank(left) - kindRank(right) || typeRank(left) - typeRank(right));
}

function toContent(offer: Offer, direction: Direction): Content {
  const kind = classifyContent(offer.type, offer.schema, direction);
  const styles = offer.readFormats?.(kind) ?? new Map<string, FieldFormat>();

  // The media type of a class such as `StreamableFile` is only the framework's default, and says nothing of the file.
  const isTypeUsable = SENDABLE_TYPE.test(offer.type) && !isFileClass(offer.schema);
  const fallbackType = kind === 'json' && direction === 'request' ? 'application/json' : undefined;
  const type = isTypeUsable ? offer.type : fallbackType;

  return { type, range: mediaTypeOf(offer.type).type, kind, schema: offer.schema, styles };
}

/** Returns a multipart version of a JSON body that has files in it, unless the description offers one itself. */
function findImpliedUpload(contents: readonly Content[]): Content | undefined {
  const [best] = contents;
  if (best?.kind !== 'json' || !hasFileProperty(best.schema)) return undefined;
  if (contents.some((content) => content.kind === 'multipart')) return undefined;

  return { ...best, type: MULTIPART, range: MULTIPART, kind: 'multipart' };
}

/** Spring's `@RequestPart` reads every part but texts and files as JSON, so those parts must be sent as JSON. */
function withSpringJsonParts(content: Content): Content {
  // A named schema stands for a `@ModelAttribute`, which does not read JSON.
  if (content.kind !== 'multipart' || content.schema.kind === 'ref') return content;

  const styles = new Map<string, FieldFormat>();
  for (const { name, schema } of propertiesOf(content.schema)) {
    const isTextOrFile = isFile(schema) || mayBe(schema, 'string');
    if (!isTextOrFile) styles.set(name, 'json');
  }
  for (const [name, describedFormat] of content.styles) styles.set(name, describedFormat);

  return { ...content, styles };
}

/**
 * Makes the files of multipart contents take bytes. An alternative gets a copy of its schema, because the first content
 * may be JSON with the same schema.
 */
function allowBytesInUploads(contents: readonly Content[]): Content[] {
  const [best, ...alternatives] = contents;
  if (!best) return [];
  if (best.kind === 'multipart') markUploads(best.schema);

  const others = alternatives.map((content) => {
    return content.kind === 'multipart' ? { ...content, schema: copyAsUpload(content.schema) } : content;
  });
  return [best, ...others];
}

/**
 * Moves a binary content to the front if the best content is an event stream or a JSON string. When offered beside
 * bytes, those two are taken to be other descriptions of the same download.
 */
function preferBytes(contents: readonly Content[]): readonly Content[] {
  const [best] = contents;
  const bytes = contents.find((content) => content.kind === 'binary');
  if (!best || !bytes) return contents;

  const isJsonString = best.kind === 'json' && best.schema.kind === 'string';
  if (best.kind !== 'events' && !isJsonString) return contents;

  const others = contents.filter((content) => content !== bytes);
  return [bytes, ...others];
}
