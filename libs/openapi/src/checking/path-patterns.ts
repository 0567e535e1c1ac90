// A pattern is a path in which each variable is replaced by `VARIABLE`, so that two paths are equal even if their
// variables have different names.

import { unescape } from 'node:querystring';
import type { InspectedMethod } from '#feign/client/inspection.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import type { Api, Operation } from '../model.js';
import { PATH_VARIABLE } from '../reading/path-variables.js';

export const VARIABLE = '\0';

export const NO_MATCH = 0;
/** The client has a fixed value where the description has a variable. */
const MATCH_WITH_FIXED_VALUE = 1;
const EXACT_MATCH = 2;

/** Matches the end of `/pets/`, but not the path `/`. */
const TRAILING_SLASH = /[^/]\/$/;

/**
 * Returns the patterns of the paths that a method may request. Each optional segment, such as `{/id}`, doubles them.
 */
export function patternsOfMethod(method: InspectedMethod): string[] {
  let patterns = [''];

  for (const part of parseTemplate(method.template!).path) {
    if (typeof part === 'string') {
      patterns = patterns.map((pattern) => pattern + part);
      continue;
    }

    const { name } = part.variables[0]!;
    const value = findFixedValue(method, name) ?? VARIABLE;
    const isOptionalSegment = part.operator.startsWith('/');
    const isMatrix = method.parameters.some((parameter) => parameter.kind === 'matrix' && parameter.name === name);

    if (isOptionalSegment) {
      patterns = patterns.flatMap((pattern) => [`${pattern}/${value}`, pattern]);
    } else if (!isMatrix) {
      patterns = patterns.map((pattern) => pattern + value);
    }
  }
  return patterns;
}

/** The variable `{version}` has the method's declared version as its value, unless an argument fills it. */
function findFixedValue({ parameters, metadata }: InspectedMethod, variable: string): string | undefined {
  if (variable !== 'version') return undefined;

  const isFilledByArgument = parameters.some(({ name }) => name === 'version');
  return isFilledByArgument ? undefined : metadata.version;
}

export function pathWithoutQuery(operation: Operation): string {
  return operation.path.split('?', 1)[0]!;
}

export function patternOfOperation(operation: Operation): string {
  return pathWithoutQuery(operation).replace(PATH_VARIABLE, VARIABLE);
}

/** Returns a pattern as messages show it, such as `/pets/{}`. */
export function formatPattern(pattern: string): string {
  const path = pattern.replaceAll(VARIABLE, '{}');
  return `/${path}`.replace('//', '/');
}

export function segmentsOf(pattern: string): string[] {
  const segments = pattern.split('/').filter((segment) => segment !== '');
  return segments.map((segment) => unescape(segment));
}

export function endsInSlash(pattern: string): boolean {
  return TRAILING_SLASH.test(pattern);
}

/** Returns the path in the URL of an operation's server. */
export function serverBasePath(operation: Operation, api: Api): string {
  return pathOfUrl(operation.server ?? api.server);
}

/** Returns the path in the URL that a client's settings give. */
export function clientBasePath({ settings }: InspectedMethod): string {
  return settings.urlPath ?? pathOfUrl(settings.url);
}

function pathOfUrl(urlOrPath = ''): string {
  return URL.canParse(urlOrPath) ? new URL(urlOrPath).pathname : urlOrPath;
}

/** Returns how well a client's segments match the described ones. A better match has a higher number. */
export function matchSegments(requested: readonly string[], described: readonly string[]): number {
  if (requested.length !== described.length) return NO_MATCH;

  const matches = requested.map((segment, index) => matchSegment(segment, described[index]!));
  // The worst segment decides. Two paths without any segment match exactly.
  return Math.min(EXACT_MATCH, ...matches);
}

function matchSegment(requested: string, described: string): number {
  if (withoutLabelDots(requested) === withoutLabelDots(described)) return EXACT_MATCH;
  if (!described.includes(VARIABLE)) return NO_MATCH;

  const fixedPieces = described.split(VARIABLE);
  const hasSameEnds = requested.startsWith(fixedPieces[0]!) && requested.endsWith(fixedPieces.at(-1)!);
  return hasSameEnds ? MATCH_WITH_FIXED_VALUE : NO_MATCH;
}

/** `file.{type}` and `file{.type}` are the same path, so the dot before a variable is ignored. */
function withoutLabelDots(segment: string): string {
  return segment.replaceAll(`.${VARIABLE}`, VARIABLE);
}
