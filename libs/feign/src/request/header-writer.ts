import type { MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { cookiePair } from '../http/cookies.js';
import { FeignHeaders, headerFault } from '../http/headers.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, requireEntries, textOf } from '../text/values.js';
import { compileHeaderValue, headerText } from './text-template.js';
import { argumentReader, type Variables } from './variables.js';

type Args = readonly unknown[];
type Step = (headers: FeignHeaders, args: Args) => void;

function checkHeader(value: string, name: string): void {
  const fault = headerFault(name, value);
  if (fault) throw new Error(fault);
}

/** Replaces a header with an argument: one line for each item of a list. A missing value changes nothing. */
export function setHeader(headers: FeignHeaders, name: string, value: unknown): void {
  const items = itemsOf(value) ?? (isMissing(value) ? [] : [value]);
  if (items.length > 0) headers.delete(name);
  for (const item of items) {
    const text = headerText(name, item);
    checkHeader(text, name);
    headers.append(name, text);
  }
}

function addCookie(headers: FeignHeaders, name: string, value: unknown): void {
  if (isMissing(value)) return;
  if (value instanceof Styled && value.style === 'flat') {
    for (const [key, entry] of entriesOf(value)!) addCookie(headers, key, entry);
    return;
  }
  const pairs = (itemsOf(value) ?? [value]).map((item) => cookiePair(name, textOf(item, `the cookie '${name}'`)));
  if (headerFault(name, '')) throw new Error(`${JSON.stringify(name)} is not a valid cookie name`);
  if (pairs.length > 0) headers.set('Cookie', [...headers.getAll('cookie'), ...pairs].join('; '));
}

function parameterStep(parameter: ParameterMetadata): Step {
  const read = argumentReader(parameter);
  const write = parameter.kind === 'cookie' ? addCookie : setHeader;
  const { name, kind } = parameter;
  if (name !== undefined) {
    checkHeader('', name);
    return (headers, args) => write(headers, name, read(args));
  }
  return (headers, args) => {
    for (const [key, value] of requireEntries(read(args) ?? {}, `the ${kind} argument`)) write(headers, key, value);
  };
}

/** Compiles the headers of a method: defaults, then declared ones, then arguments, each replacing the one before. */
export function compileHeaders(
  method: MethodMetadata,
  parameters: readonly ParameterMetadata[],
  variables: Variables,
  defaults: FeignHeaders,
  resolve: (text: string) => string,
): { fixed: FeignHeaders; write: (args: Args) => FeignHeaders } {
  const fixed = new FeignHeaders(defaults);
  const steps: Step[] = [];
  const groups = new Map<string, MethodMetadata['headers']>();
  for (const line of method.headers)
    groups.set(line[0].toLowerCase(), [...(groups.get(line[0].toLowerCase()) ?? []), line]);
  for (const lines of groups.values()) {
    const name = resolve(lines[0]![0]);
    const values = lines.map(([, template]) => compileHeaderValue(name, template, variables, resolve));
    checkHeader('', name);
    if (values.every((value) => typeof value === 'string')) {
      setHeader(fixed, name, values);
      continue;
    }
    steps.push((headers, args) => {
      const texts = values.map((value) => (typeof value === 'string' ? value : value(args)));
      setHeader(headers, name, texts);
    });
  }
  for (const kind of ['header', 'cookie']) {
    steps.push(...parameters.filter((parameter) => parameter.kind === kind).map(parameterStep));
  }

  return {
    fixed,
    write(args) {
      const headers = new FeignHeaders(fixed);
      for (const step of steps) step(headers, args);
      return headers;
    },
  };
}
