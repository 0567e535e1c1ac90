import type { ParameterMetadata } from '#feign/contract/metadata.js';
import type { Operation, RequestBody } from '../model.js';
import { filterByDirection, leavesOf, type Property, propertiesOf } from '../schema.js';
import { type ClientMethod, findFixedHeaders } from './client-method.js';
import type { Report } from './finding.js';
import { fitsAnyMediaType } from './media-types.js';

const BODY_PARAMETER_KINDS = new Set<ParameterMetadata['kind']>(['body', 'field', 'part']);
/** A body of one of these classes is not sent as JSON. Its media type is known only from the value, at the call. */
const NON_JSON_CLASSES = new Set<unknown>([String, Buffer, Blob, File, Uint8Array, FormData, URLSearchParams]);

/** Compares the body that a method sends with the one that the operation takes. */
export function checkRequestBody(
  method: ClientMethod,
  operation: Operation,
  report: Report,
): { hasUncheckedFields: boolean } {
  const { body } = operation;
  const parameters = findBodyParameters(method);
  const sendsBody = parameters.length > 0 || method.metadata.bodyTemplate !== undefined;
  if (!sendsBody) {
    if (body?.isRequired) report('error', 'it does not send the required body', body.pointer);
    return { hasUncheckedFields: false };
  }

  const sentNames = parameters.map((parameter) => parameter.name).filter((name) => name !== undefined);
  const sendsOnlyNamedFields = parameters.length > 0 && sentNames.length === parameters.length;
  if (!body) {
    // Nest does not describe the body of a handler that has `@Body('name')`, so the service may take it after all.
    const level = sendsOnlyNamedFields ? 'warning' : 'error';
    report(level, 'it sends a body, but the service takes none', operation.pointer);
    return { hasUncheckedFields: false };
  }

  const [declaredType] = findFixedHeaders(method, 'content-type');
  const contentType = declaredType ?? inferContentType(method, parameters, body);
  if (contentType && !fitsAnyMediaType(contentType, body.types)) {
    report('error', `it sends ${contentType}, but the service takes ${body.types.join(', ')}`, body.pointer);
  }

  const fields = filterByDirection(propertiesOf(body.content.schema), 'request');
  if (fields.length === 0) return { hasUncheckedFields: false };

  // Fields can be compared only if the method names each one, and the body is not made of several schemas.
  const hasOneShape = leavesOf(body.content.schema).length === 1;
  if (!sendsOnlyNamedFields || !hasOneShape) return { hasUncheckedFields: true };

  checkFields(sentNames, fields, body.pointer, report);
  return { hasUncheckedFields: false };
}

/** Returns the parameters that go into the body. As in Feign, that includes a variable that no template uses. */
function findBodyParameters({ parameters, metadata, template }: ClientMethod): ParameterMetadata[] {
  const allTemplates = [template, metadata.bodyTemplate, ...metadata.headers.flat()].join();

  return parameters.filter(({ kind, name }) => {
    if (kind === 'variable') return !allTemplates.includes(name!);
    return BODY_PARAMETER_KINDS.has(kind);
  });
}

/** Returns the media type that a method without a `Content-Type` header sends, if that can be known before a call. */
function inferContentType(
  method: ClientMethod,
  parameters: readonly ParameterMetadata[],
  body: RequestBody,
): string | undefined {
  if (parameters.some(({ kind }) => kind === 'part')) return 'multipart/form-data';
  if (parameters.some(({ kind }) => kind === 'field')) return 'application/x-www-form-urlencoded';
  if (parameters.length === 0 || body.content.kind === 'binary') return undefined;

  const wholeBodies = parameters.filter(({ name }) => name === undefined);
  const isJson = wholeBodies.every(({ index }) => !NON_JSON_CLASSES.has(method.parameterClasses[index]));
  return isJson ? 'application/json' : undefined;
}

function checkFields(sentNames: readonly string[], fields: readonly Property[], pointer: string, report: Report): void {
  for (const field of fields) {
    if (field.isRequired && !sentNames.includes(field.name)) {
      report('error', `it does not send the required field '${field.name}'`, field.pointer);
    }
  }

  for (const name of sentNames) {
    const isDescribed = fields.some((field) => field.name === name);
    if (!isDescribed) report('error', `the service's body has no field '${name}'`, pointer);
  }
}
