import { didYouMean } from '#feign/text/nearest.js';
import type { Api, Operation, Parameter } from '../model.js';
import { leavesOf, mayBe, propertiesOf, type Schema } from '../schema.js';
import type { ClientMethod } from './client-method.js';
import { type Finding, type Report, withoutFullStop } from './finding.js';
import { formatOfField, type Location, type SentParameter, SentParameters } from './sent-parameters.js';

const LOCATIONS: readonly Location[] = ['query', 'header', 'cookie'];

/** A description need not list these headers, nor any header that starts with one of `STANDARD_HEADER_PREFIXES`. */
const STANDARD_HEADERS = new Set([
  'authorization',
  'user-agent',
  'cookie',
  'range',
  'cache-control',
  'idempotency-key',
  'x-request-id',
]);
const STANDARD_HEADER_PREFIXES = ['accept', 'content-', 'if-', 'trace'];

/** A parameter of one of these kinds takes any value. For an array, a single value counts as a list of one. */
const KINDS_THAT_TAKE_ANYTHING = new Set(['unknown', 'array', 'binary']);

/** Compares the query parameters, headers and cookies that a method sends with those that the operation takes. */
export function checkParameters(
  method: ClientMethod,
  operation: Operation,
  api: Api,
  report: Report,
): { hasUncheckedFields: boolean } {
  let hasUncheckedFields = false;

  for (const location of LOCATIONS) {
    const sentParameters = new SentParameters(method, location);
    const sent = sentParameters.list();
    const opaqueObject = sentParameters.findOpaqueObject();
    if (opaqueObject) hasUncheckedFields = true;

    const described = findDescribedParameters(operation, location, sent);
    for (const parameter of described) {
      const matches = sent.filter(({ name }) => isSameName(name, parameter.name, location));

      if (matches.length > 0) {
        checkSentParameter(matches, parameter, report);
      } else if (opaqueObject) {
        // The object may lack this field, so a wrong style is only a warning. A `@Format` for the field shows that the
        // object has it, which makes a wrong style an error.
        const format = formatOfField(opaqueObject, parameter.name);
        checkStyle(sentParameters.styleOf(format), parameter, format ? 'error' : 'warning', report);
      } else if (parameter.isRequired) {
        reportMissing('it does not send', parameter, report);
      }
    }

    const knownNames = findKnownNames(described, location, operation, api);
    for (const parameter of sent) checkIsKnown(parameter, knownNames, location, operation, report);
  }
  return { hasUncheckedFields };
}

/** The fields of an object in the `flat` style count as parameters of their own, unless the method sends it whole. */
function findDescribedParameters(
  operation: Operation,
  location: Location,
  sent: readonly SentParameter[],
): Parameter[] {
  const described: Parameter[] = [];

  for (const parameter of operation.parameters) {
    if (parameter.in !== location) continue;

    const isSentWhole = sent.some(({ name }) => name === parameter.name);
    if (parameter.style !== 'flat' || isSentWhole) {
      described.push(parameter);
      continue;
    }
    for (const field of propertiesOf(parameter.schema)) {
      described.push({ ...field, in: location, isRequired: parameter.isRequired && field.isRequired });
    }
  }
  return described;
}

/** @param matches All that the method sends under the parameter's name. */
function checkSentParameter(matches: readonly SentParameter[], described: Parameter, report: Report): void {
  const sent = matches[0]!;
  checkStyle(sent.style, described, 'error', report);
  if (described.in === 'query') checkKind(sent, described, report);

  if (described.isDeprecated && !sent.isField) {
    report('warning', `the ${described.in} parameter '${described.name}' is deprecated`, described.pointer);
  }
  if (described.isRequired && matches.every((match) => match.isOptional)) {
    reportMissing('it lets callers leave out', described, report);
  }
}

function reportMissing(messageStart: string, parameter: Parameter, report: Report): void {
  // If the parameter has a default, the service may well fill it in.
  const level = parameter.hasDefault ? 'warning' : 'error';
  report(level, `${messageStart} the required ${parameter.in} parameter '${parameter.name}'`, parameter.pointer);
}

function checkStyle(style: string | undefined, described: Parameter, level: Finding['level'], report: Report): void {
  // A scalar has no style, and what a `@Format` function writes cannot be known.
  if (style === undefined || style === 'custom') return;

  const isList = mayBe(described.schema, 'array');
  if (!isList && !described.style) return;

  const expectedStyle = described.style ?? 'exploded';
  if (style === expectedStyle) return;

  // A client writes an object with brackets under any style that is meant for lists.
  const writesBrackets = !isList && style !== 'flat' && style !== 'json';
  if (writesBrackets && expectedStyle === 'brackets') return;

  const message = `it writes the ${described.in} parameter '${described.name}' as ${style}, but the service reads it as ${expectedStyle}. Use @Format`;
  report(level, message, described.pointer);
}

function checkKind({ kind }: SentParameter, described: Parameter, report: Report): void {
  if (!kind) return;

  const expectedKinds = leavesOf(described.schema).flatMap(valueKindsOf);
  if (expectedKinds.some((expected) => expected === kind || KINDS_THAT_TAKE_ANYTHING.has(expected))) return;

  // A service that expects a string can still read a number or a boolean, since the query holds only text.
  const isReadable = expectedKinds.includes('string') && kind !== 'array' && kind !== 'object';
  const message = `its query parameter '${described.name}' is of the type ${kind}, but the service's is ${expectedKinds[0]}`;
  report(isReadable ? 'warning' : 'error', message, described.pointer);
}

function valueKindsOf(leaf: Schema): string[] {
  if (leaf.kind === 'literal') return [typeof leaf.value];
  if (leaf.kind === 'int64') return ['number', 'string'];
  return [leaf.kind];
}

/** Besides the described parameters, a service knows the names in the query of its path, and those of its API keys. */
function findKnownNames(described: readonly Parameter[], location: Location, operation: Operation, api: Api): string[] {
  const names = described.map((parameter) => parameter.name);

  if (location === 'query') {
    const fixedQuery = new URLSearchParams(operation.path.split('?')[1]);
    names.push(...fixedQuery.keys());
  }
  for (const scheme of api.security.flat()) {
    if (scheme.kind === 'apiKey') names.push(scheme.name);
  }
  return names;
}

function checkIsKnown(
  sent: SentParameter,
  knownNames: string[],
  location: Location,
  operation: Operation,
  report: Report,
): void {
  const { name } = sent;
  if (sent.isDefault || knownNames.some((known) => isSameName(known, name, location))) return;
  if (location === 'header' && isStandardHeader(name)) return;

  // A header may be meant for a gateway, and a field of an object may never be set, so these are only warnings.
  const level = location === 'header' || sent.isField ? 'warning' : 'error';
  const message = `the service has no ${location} parameter '${name}'.${didYouMean(name, knownNames)}`;
  report(level, withoutFullStop(message), operation.pointer);
}

function isSameName(left: string, right: string, location: Location): boolean {
  return location === 'header' ? left.toLowerCase() === right.toLowerCase() : left === right;
}

function isStandardHeader(name: string): boolean {
  const lowerCaseName = name.toLowerCase();
  if (STANDARD_HEADERS.has(lowerCaseName)) return true;
  return STANDARD_HEADER_PREFIXES.some((prefix) => lowerCaseName.startsWith(prefix));
}
