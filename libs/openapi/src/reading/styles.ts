import { mediaTypeOf } from '#feign/http/media-type.js';
import type { ContentKind, FieldFormat, Style } from '../model.js';
import { leavesOf, propertiesOf, type Schema } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import { isFile, valueLeavesOf } from './uploads.js';

/** Matches a media type such as `image/png`, but not a range such as `image/*`. */
const CONCRETE_MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+$/;

/** Returns the style of a Swagger 2.0 parameter. */
export function readSwaggerStyle(parameter: DocumentNode): Style | undefined {
  if (parameter.text('type') !== 'array') return undefined;

  const format = parameter.text('collectionFormat') ?? 'csv';
  switch (format) {
    case 'csv':
    case 'ssv':
    case 'tsv':
    case 'pipes':
      return format;
    case 'multi':
      return 'exploded';
    default:
      return undefined;
  }
}

/** Returns the style of an OpenAPI 3 parameter outside the path. A form's field is read like one in the query. */
export function readOpenApiStyle(node: DocumentNode, location: string, schema: Schema): Style | undefined {
  const leaves = leavesOf(schema).filter((leaf) => leaf.kind !== 'null');
  const isStructured = leaves.some((leaf) => leaf.kind === 'array' || leaf.kind === 'object');
  if (!isStructured) return undefined;

  const isObject = leaves.every((leaf) => leaf.kind === 'object');
  const defaultStyle = location === 'header' ? 'simple' : 'form';
  const style = node.text('style') ?? defaultStyle;
  const explodesByDefault = style === 'form';
  const explodes = node.flag('explode') ?? explodesByDefault;

  if (location === 'header') return isObject && explodes ? 'assignments' : 'csv';
  if (style === 'deepObject') return 'brackets';
  if (explodes && isObject) return 'flat';
  if (explodes) {
    // A client does this by default. But if the description says so, a team's `collectionFormat` must not change it.
    const isExplicit = node.has('style') || node.has('explode');
    return isExplicit && location === 'query' ? 'exploded' : undefined;
  }
  if (style === 'spaceDelimited') return 'ssv';
  if (style === 'pipeDelimited') return 'pipes';
  return 'csv';
}

/**
 * Returns the styles of an OpenAPI 3 form's fields, and the media types of a multipart body's parts, by their names.
 */
export function readFieldFormats(encodings: DocumentNode, form: Schema, kind: ContentKind): Map<string, FieldFormat> {
  const formats = new Map<string, FieldFormat>();
  if (kind !== 'form' && kind !== 'multipart') return formats;

  for (const { name, schema } of propertiesOf(form)) {
    const format = readFieldFormat(encodings.at(name), schema, kind);
    if (format) formats.set(name, format);
  }
  return formats;
}

function readFieldFormat(encoding: DocumentNode, schema: Schema, kind: 'form' | 'multipart'): FieldFormat | undefined {
  const contentTypes = encoding.text('contentType') ?? '';
  const mediaTypes = contentTypes.split(',').map((type) => mediaTypeOf(type.trim()));
  const hasStyle = encoding.has('style') || encoding.has('explode');

  const isJson = !hasStyle && !isFile(schema) && mediaTypes[0]!.kind === 'json';
  if (isJson) return 'json';
  if (kind === 'form') return readOpenApiStyle(encoding, 'query', schema);

  // From here on, the field is a part of a multipart body.
  if (hasStyle) {
    const style = readOpenApiStyle(encoding, 'query', schema);
    // No setting changes how a list of parts is written.
    return style === 'exploded' ? undefined : style;
  }

  const isText = valueLeavesOf(schema).every((leaf) => leaf.kind === 'string');
  if (!isText && !isFile(schema)) return undefined;
  return mediaTypes.map((mediaType) => mediaType.type).find(isSpecificPartType);
}

/** Returns whether a media type says more than the default type of a file or a text does. */
function isSpecificPartType(type: string): type is `${string}/${string}` {
  const isDefault = type.includes('octet-stream') || type.includes('text/plain');
  return CONCRETE_MEDIA_TYPE.test(type) && !isDefault;
}
