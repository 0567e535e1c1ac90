import type { MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { cookiePair } from '../http/cookies.js';
import { FeignHeaders, headerFault } from '../http/headers.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, requireEntries, textOf } from '../text/values.js';
import { type Args, argumentReader } from './argument-reader.js';
import { compileHeaderValue, headerText } from './text-template.js';
import type { Variables } from './variables.js';

export interface HeaderWriter {
  /** The headers that do not depend on the arguments. */
  readonly fixed: FeignHeaders;
  /** Returns all the headers of one call. */
  write(args: Args): FeignHeaders;
}

/** Writes the headers that one template or one parameter contributes to a call. */
type HeaderStep = (headers: FeignHeaders, args: Args) => void;

/** Throws if the header is not valid. Without a value, only the name is checked. */
function checkHeader(name: string, value = ''): void {
  const fault = headerFault(name, value);
  if (fault) throw new Error(fault);
}

/** Replaces a header, with one line for each item of a list. A missing value or an empty list changes nothing. */
export function setHeader(headers: FeignHeaders, name: string, value: unknown): void {
  if (isMissing(value)) return;

  const items = itemsOf(value) ?? [value];
  if (items.length > 0) headers.delete(name);
  for (const item of items) {
    const text = headerText(name, item);
    checkHeader(name, text);
    headers.append(name, text);
  }
}

function addCookie(headers: FeignHeaders, name: string, value: unknown): void {
  if (isMissing(value)) return;
  if (value instanceof Styled && value.style === 'flat') {
    for (const [key, item] of entriesOf(value)!) addCookie(headers, key, item);
    return;
  }

  const items = itemsOf(value) ?? [value];
  const pairs = items.map((item) => cookiePair(name, textOf(item, `the cookie '${name}'`)));
  // The name of a cookie has the same syntax as the name of a header.
  if (headerFault(name, '')) throw new Error(`${JSON.stringify(name)} is not a valid cookie name`);
  if (pairs.length > 0) headers.set('Cookie', [...headers.getAll('cookie'), ...pairs].join('; '));
}

function compileParameter(parameter: ParameterMetadata): HeaderStep {
  const { name, kind } = parameter;
  const read = argumentReader(parameter);
  const write = kind === 'cookie' ? addCookie : setHeader;
  if (name !== undefined) {
    checkHeader(name);
    return (headers, args) => write(headers, name, read(args));
  }

  return (headers, args) => {
    const entries = requireEntries(read(args) ?? {}, `the ${kind} argument`);
    for (const [key, value] of entries) write(headers, key, value);
  };
}

interface DeclaredHeader {
  /** The name as its first declaration spells it. */
  readonly name: string;
  readonly templates: string[];
}

/** Groups the declarations that have the same name, whatever its case. */
function groupByName(declarations: MethodMetadata['headers']): Iterable<DeclaredHeader> {
  const groups = new Map<string, DeclaredHeader>();
  for (const [name, template] of declarations) {
    const group = groups.get(name.toLowerCase());
    if (group) group.templates.push(template);
    else groups.set(name.toLowerCase(), { name, templates: [template] });
  }
  return groups.values();
}

/** Compiles the headers of a method. A declared header replaces a default one, and an argument replaces both. */
export function compileHeaders(
  method: MethodMetadata,
  parameters: readonly ParameterMetadata[],
  variables: Variables,
  defaults: FeignHeaders,
  resolvePlaceholders: (text: string) => string,
): HeaderWriter {
  const fixed = new FeignHeaders(defaults);
  const steps: HeaderStep[] = [];

  for (const declared of groupByName(method.headers)) {
    const name = resolvePlaceholders(declared.name);
    const values = declared.templates.map((template) =>
      compileHeaderValue(name, template, variables, resolvePlaceholders),
    );
    checkHeader(name);

    const isFixed = values.every((value) => typeof value === 'string');
    if (isFixed) {
      setHeader(fixed, name, values);
      continue;
    }
    steps.push((headers, args) => {
      const texts = values.map((value) => (typeof value === 'string' ? value : value(args)));
      setHeader(headers, name, texts);
    });
  }

  // Cookies come last, so that they are added to a `Cookie` header and not replaced by it.
  const headerParameters = parameters.filter(({ kind }) => kind === 'header');
  const cookieParameters = parameters.filter(({ kind }) => kind === 'cookie');
  for (const parameter of [...headerParameters, ...cookieParameters]) steps.push(compileParameter(parameter));

  return {
    fixed,
    write(args) {
      const headers = new FeignHeaders(fixed);
      for (const step of steps) step(headers, args);
      return headers;
    },
  };
}
