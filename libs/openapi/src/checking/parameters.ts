import { unescape } from 'node:querystring';
import type { ParameterMetadata } from '#feign/contract/metadata.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import { didYouMean } from '#feign/text/nearest.js';
import { type Api, type Operation, type Parameter } from '../model.js';
import { leavesOf } from '../schema.js';
import { propertiesOf } from '../schema.js';
import type { DeclaredValue } from './declared-types.js';
import type { Finding, Report, Subject } from './finding.js';

type Place = Parameter['in'];

/** A name that a method sends. */
interface Sent extends Partial<DeclaredValue> {
  readonly name: string;
  /** How it writes a list, if it may be given one. */
  readonly style?: string;
  /** It comes from the settings, which serve all methods. */
  readonly isDefault?: boolean;
  /** It is a field of an object, which may have it for another use. */
  readonly isField?: boolean;
}

/** A description need not list these. */
const STANDARD_HEADERS =
  /^(accept.*|content-.*|authorization|user-agent|cookie|range|if-.*|cache-control|idempotency-key|trace.*|x-request-id)$/i;
const KINDS = new Map<unknown, DeclaredValue['kind']>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [Array, 'array'],
]);

const nameOfFormat = (format: unknown): string | undefined =>
  typeof format === 'function' ? 'custom' : typeof format === 'string' ? format : undefined;

const formatIn = ({ format }: ParameterMetadata, name: string): unknown =>
  typeof format === 'object' ? Object.entries(format).find(([key]) => key === name)?.[1] : format;

const styleFor = (format: unknown, place: Place, { settings }: Subject): string =>
  nameOfFormat(format) ?? (place === 'query' ? settings.collectionFormat : place === 'header' ? 'csv' : 'exploded');

function sentBy(parameter: ParameterMetadata, name: string, place: Place, method: Subject): Sent {
  const { index, format, expander, required, defaultValue } = parameter;
  const declared = method.declared?.parameters[index];
  const kind = declared ? declared.kind : KINDS.get(method.types[index]);
  // Text is sent as it is, so whoever passes it has joined the list.
  const isText = format === undefined && (expander || /^(string|number|boolean)$/.test(kind ?? ''));
  return {
    name,
    style: isText ? undefined : styleFor(format, place, method),
    kind: expander || format ? undefined : kind,
    isOptional: defaultValue === undefined && (required === false || (!required && declared?.isOptional)),
  };
}

/** The fields of an object argument, if they are known. */
function fieldsOf(object: ParameterMetadata, place: Place, method: Subject): Sent[] | undefined {
  const { fields, isOptional } = method.declared?.parameters[object.index] ?? {};
  if (!fields || (place === 'query' && method.settings.queryMapEncoder)) return undefined;
  return [...fields].map(([name, field]) => {
    const format = formatIn(object, name);
    const isText = format === undefined && /^(string|number|boolean)$/.test(field.kind ?? '');
    const style = isText ? undefined : styleFor(format, place, method);
    return {
      name,
      style,
      kind: format ? undefined : field.kind,
      isOptional: isOptional || field.isOptional,
      isField: true,
    };
  });
}

function sentInTemplate(method: Subject): Sent[] {
  return parseTemplate(method.template!).query.flatMap(([first, second]) => {
    const variables =
      typeof first === 'object'
        ? first.variables
        : typeof second === 'object'
          ? second.variables.slice(0, 1)
          : [undefined];
    return variables.map((variable): Sent => {
      const parameter = method.parameters.find(({ name }) => name !== undefined && name === variable?.name);
      const name = typeof first === 'string' ? unescape(first.split('=', 1)[0]!) : variable!.name;
      const sent = parameter ? sentBy(parameter, name, 'query', method) : { name };
      if (typeof first === 'string' || !sent.style) return sent;
      return { ...sent, style: nameOfFormat(parameter!.format) ?? (variable!.explode ? 'exploded' : 'csv') };
    });
  });
}

function sentIn(place: Place, method: Subject): Sent[] {
  const { parameters, settings, metadata } = method;
  const own = parameters
    .filter(({ kind }) => kind === place)
    .flatMap((each) =>
      each.name === undefined ? (fieldsOf(each, place, method) ?? []) : sentBy(each, each.name, place, method),
    );
  const defaults =
    place === 'query' ? settings.defaultQueryParameters : place === 'header' ? settings.defaultRequestHeaders : {};
  const more = [...Object.keys(defaults ?? {}), ...((place === 'header' && settings.propagateHeaders) || [])];
  return [
    ...own,
    ...more.map((name) => ({ name, isDefault: true })),
    ...(place === 'header' ? metadata.headers.map(([name]) => ({ name })) : []),
    ...(place === 'query' ? sentInTemplate(method) : []),
  ];
}

function checkStyle(style: string | undefined, described: Parameter, level: Finding['level'], report: Report): void {
  const isList = leavesOf(described.schema).some(({ kind }) => kind === 'array');
  const wanted = described.style ?? 'exploded';
  // An object is written with brackets under any style that is meant for lists.
  const fits = style === wanted || (!isList && wanted === 'brackets' && style !== 'flat' && style !== 'json');
  if (style === undefined || style === 'custom' || fits || (!described.style && !isList)) return;
  report(
    level,
    `it writes the ${described.in} parameter '${described.name}' as ${style}, but the service reads it as ${wanted}. Use @Format`,
    described.pointer,
  );
}

function checkKind({ kind }: Sent, { name, schema, pointer: place }: Parameter, report: Report): void {
  const kinds = leavesOf(schema).flatMap((leaf) =>
    leaf.kind === 'literal' ? typeof leaf.value : leaf.kind === 'int64' ? ['number', 'string'] : leaf.kind,
  );
  // One value is a list of one.
  if (!kind || kinds.some((each) => each === kind || /^(unknown|array|binary)$/.test(each))) return;
  const level = kinds.includes('string') && kind !== 'array' && kind !== 'object' ? 'warning' : 'error';
  report(level, `its query parameter '${name}' is of the type ${kind}, but the service's is ${kinds[0]}`, place);
}

/** The fields of an object that is written flat are parameters of their own, unless the method sends it whole. */
function describedIn(place: Place, { parameters }: Operation, sent: readonly Sent[]): Parameter[] {
  return parameters
    .filter((each) => each.in === place)
    .flatMap((each) =>
      each.style !== 'flat' || sent.some(({ name }) => name === each.name)
        ? each
        : propertiesOf(each.schema).map((field) => ({
            ...field,
            in: place,
            isRequired: each.isRequired && field.isRequired,
          })),
    );
}

/** Gives whether the method has an object argument whose fields are not known. */
export function checkParameters(method: Subject, operation: Operation, api: Api, report: Report): boolean {
  let hasUnknown = false;
  for (const place of ['query', 'header', 'cookie'] as const) {
    const isSame = (left: string, right: string): boolean =>
      left === right || (place === 'header' && left.toLowerCase() === right.toLowerCase());
    const sent = sentIn(place, method);
    const described = describedIn(place, operation, sent);
    const object = method.parameters.find(
      (each) => each.kind === place && each.name === undefined && !fieldsOf(each, place, method),
    );
    hasUnknown ||= !!object;
    for (const parameter of described) {
      const all = sent.filter(({ name }) => isSame(name, parameter.name));
      const [own] = all;
      const subject = `the required ${place} parameter '${parameter.name}'`;
      // The service may well fill it in.
      const level = parameter.hasDefault ? 'warning' : 'error';
      if (own) {
        checkStyle(own.style, parameter, 'error', report);
        if (place === 'query') checkKind(own, parameter, report);
        if (parameter.isDeprecated && !own.isField)
          report('warning', `the ${place} parameter '${parameter.name}' is deprecated`, parameter.pointer);
        if (parameter.isRequired && all.every(({ isOptional }) => isOptional))
          report(level, `it lets callers leave out ${subject}`, parameter.pointer);
      } else if (object) {
        const format = formatIn(object, parameter.name);
        checkStyle(styleFor(format, place, method), parameter, format ? 'error' : 'warning', report);
      } else if (parameter.isRequired) {
        report(level, `it does not send ${subject}`, parameter.pointer);
      }
    }
    const fixed = place === 'query' ? new URLSearchParams(operation.path.split('?')[1]).keys() : [];
    const keys = api.security.flat().flatMap((each) => (each.kind === 'apiKey' ? each.name : []));
    const known = [...described.map(({ name }) => name), ...fixed, ...keys];
    for (const { name, isDefault, isField } of sent) {
      if (isDefault || known.some((each) => isSame(each, name)) || (place === 'header' && STANDARD_HEADERS.test(name)))
        continue;
      report(
        place === 'header' || isField ? 'warning' : 'error',
        `the service has no ${place} parameter '${name}'.${didYouMean(name, known)}`.replace(/\.$/, ''),
        operation.pointer,
      );
    }
  }
  return hasUnknown;
}
