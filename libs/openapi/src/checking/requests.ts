import { unescape } from 'node:querystring';
import type { InspectedMethod } from '#feign/client/inspection.js';
import type { ParameterMetadata } from '#feign/contract/metadata.js';
import { matchesMediaType, mediaTypeOf } from '#feign/http/media-type.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import { didYouMean } from '#feign/text/nearest.js';
import { type Api, leavesOf, type Operation, type Parameter } from '../model.js';
import { hasDirection } from '../printing/types.js';
import { propertiesOf } from '../reading/payloads.js';
import type { Finding, Report } from './finding.js';

/** A name that a method sends. */
interface Sent {
  readonly name: string;
  /** How it writes a list, if it may be given one. */
  readonly style?: string;
  /** It comes from the settings, which serve all methods. */
  readonly isDefault?: boolean;
}

/** A description need not list these. */
const STANDARD_HEADERS =
  /^(accept.*|content-.*|authorization|user-agent|cookie|range|if-.*|cache-control|idempotency-key|trace.*|x-request-id)$/i;

const nameOfFormat = (format: unknown): string | undefined =>
  typeof format === 'function' ? 'custom' : typeof format === 'string' ? format : undefined;

function styleFor(
  { format, expander, index }: ParameterMetadata,
  place: string,
  method: InspectedMethod,
  types: readonly unknown[],
): string | undefined {
  // Text is sent as it is, so whoever passes it has joined the list.
  if (format === undefined && (expander || [String, Number, Boolean].includes(types[index] as never))) return undefined;
  return (
    nameOfFormat(format) ??
    (place === 'query' ? method.settings.collectionFormat : place === 'header' ? 'csv' : 'exploded')
  );
}

function sentIn(place: Parameter['in'], method: InspectedMethod, types: readonly unknown[]): Sent[] {
  const { parameters, settings, metadata, template } = method;
  const named = parameters.filter(({ kind, name }) => kind === place && name !== undefined);
  const sent: Sent[] = named.map((each) => ({ name: each.name!, style: styleFor(each, place, method, types) }));
  const defaults =
    place === 'query' ? settings.defaultQueryParameters : place === 'header' ? settings.defaultRequestHeaders : {};
  const more = [...Object.keys(defaults ?? {}), ...((place === 'header' && settings.propagateHeaders) || [])];
  sent.push(...more.map((name) => ({ name, isDefault: true })));
  if (place === 'header') sent.push(...metadata.headers.map(([name]) => ({ name })));
  for (const [first, second] of place === 'query' ? parseTemplate(template!).query : []) {
    const variables =
      typeof first === 'object'
        ? first.variables
        : typeof second === 'object'
          ? second.variables.slice(0, 1)
          : [undefined];
    for (const variable of variables) {
      const parameter = parameters.find(({ name }) => name !== undefined && name === variable?.name);
      const style = parameter && styleFor(parameter, place, method, types);
      if (typeof first === 'string') sent.push({ name: unescape(first.split('=', 1)[0]!), style });
      else
        sent.push({
          name: variable!.name,
          style: style && (nameOfFormat(parameter.format) ?? (variable!.explode ? 'exploded' : 'csv')),
        });
    }
  }
  return sent;
}

function checkStyle(style: string | undefined, described: Parameter, level: Finding['level'], report: Report): void {
  const kinds = leavesOf(described.schema).map(({ kind }) => kind);
  const isList = kinds.includes('array');
  const wanted = described.style ?? 'exploded';
  // An object is written with brackets under any style that is meant for lists.
  const fits = style === wanted || (!isList && wanted === 'brackets' && style !== 'flat' && style !== 'json');
  if (style === undefined || style === 'custom' || fits || (!described.style && !isList)) return;
  report(
    level,
    `it writes the ${described.in} parameter '${described.name}' as ${style}, but the service reads it as ${wanted}. Use @Format`,
    described.place,
  );
}

export function checkParameters(
  method: InspectedMethod,
  types: readonly unknown[],
  operation: Operation,
  api: Api,
  report: Report,
): void {
  for (const place of ['query', 'header', 'cookie'] as const) {
    const isSame = (left: string, right: string): boolean =>
      left === right || (place === 'header' && left.toLowerCase() === right.toLowerCase());
    const described = operation.parameters.filter((each) => each.in === place);
    const sent = sentIn(place, method, types);
    // What an object holds is not known before the call.
    const object = method.parameters.find(({ kind, name }) => kind === place && name === undefined);
    for (const parameter of described) {
      const own = sent.find(({ name }) => isSame(name, parameter.name));
      if (own) checkStyle(own.style, parameter, 'error', report);
      if (own && parameter.isDeprecated)
        report('warning', `the ${place} parameter '${parameter.name}' is deprecated`, parameter.place);
      if (own) continue;
      if (object) {
        const format =
          typeof object.format === 'object'
            ? Object.entries(object.format).find(([name]) => name === parameter.name)?.[1]
            : object.format;
        checkStyle(styleFor({ ...object, format }, place, method, []), parameter, format ? 'error' : 'warning', report);
      } else if (parameter.isRequired) {
        report('error', `it does not send the required ${place} parameter '${parameter.name}'`, parameter.place);
      }
    }
    const fixed = place === 'query' ? new URLSearchParams(operation.path.split('?')[1]).keys() : [];
    const known = [
      ...described.map(({ name }) => name),
      ...fixed,
      ...api.security.flatMap((each) => (each.kind === 'apiKey' ? each.name : [])),
    ];
    for (const { name, isDefault } of sent) {
      if (isDefault || known.some((each) => isSame(each, name)) || (place === 'header' && STANDARD_HEADERS.test(name)))
        continue;
      report(
        place === 'header' ? 'warning' : 'error',
        `the service has no ${place} parameter '${name}'.${didYouMean(name, known)}`.replace(/\.$/, ''),
        operation.place,
      );
    }
  }
}

const fitsAny = (type: string, described: readonly string[]): boolean =>
  described.some(
    (each) => matchesMediaType(each, mediaTypeOf(type).type) || matchesMediaType(type, mediaTypeOf(each).type),
  );

export function checkBodies(
  { parameters, metadata }: InspectedMethod,
  types: readonly unknown[],
  { body, successes, place }: Operation,
  template: string,
  report: Report,
): void {
  const header = (wanted: string) =>
    metadata.headers
      .filter(([name, value]) => name.toLowerCase() === wanted && !value.includes('{'))
      .map(([, value]) => value);
  const texts = [template, metadata.bodyTemplate, ...metadata.headers.flat()].join();
  const own = parameters.filter(
    ({ kind, name }) => ['body', 'field', 'part'].includes(kind) || (kind === 'variable' && !texts.includes(name!)),
  );
  const hasBody = own.length > 0 || metadata.bodyTemplate !== undefined;
  if (hasBody && !body) report('error', 'it sends a body, but the service takes none', place);
  if (!hasBody && body?.isRequired) report('error', 'it does not send the required body', body.place);
  if (hasBody && body) {
    const kinds = own.map(({ kind }) => kind);
    // The type of bytes, of text or of a `FormData` is known only from the value.
    const isJson = own.every(
      ({ name, index }) =>
        name !== undefined ||
        ![String, Buffer, Blob, File, Uint8Array, FormData, URLSearchParams].includes(types[index] as never),
    );
    const implied = kinds.includes('part')
      ? 'multipart/form-data'
      : kinds.includes('field')
        ? 'application/x-www-form-urlencoded'
        : isJson && own.length > 0 && body.content.kind !== 'binary'
          ? 'application/json'
          : undefined;
    const [type = implied] = header('content-type');
    if (type && !fitsAny(type, body.types))
      report('error', `it sends ${type}, but the service takes ${body.types.join(', ')}`, body.place);

    const fields = propertiesOf(body.content.schema).filter(hasDirection('request'));
    const names = own.flatMap(({ name }) => name ?? []);
    const isCertain =
      names.length > 0 &&
      names.length === own.length &&
      leavesOf(body.content.schema).length === 1 &&
      fields.length > 0;
    for (const field of isCertain ? fields.filter(({ name, isRequired }) => isRequired && !names.includes(name)) : []) {
      report('error', `it does not send the required field '${field.name}'`, field.place);
    }
    for (const name of isCertain ? names.filter((each) => !fields.some((field) => field.name === each)) : []) {
      report('error', `the service's body has no field '${name}'`, body.place);
    }
  }

  const accepted = header('accept').flatMap((value) => value.split(','));
  const given = successes.flatMap((reply) => reply.types);
  if (accepted.length > 0 && given.length > 0 && !accepted.some((type) => fitsAny(type, given))) {
    report(
      'error',
      `it accepts ${accepted.join(',')}, but the service gives ${[...new Set(given)].join(', ')}`,
      successes[0]!.place,
    );
  }
}
