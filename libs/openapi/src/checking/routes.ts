import { unescape } from 'node:querystring';
import type { InspectedMethod } from '#feign/client/inspection.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import { type Api, type Operation, type Parameter } from '../model.js';
import { leavesOf } from '../schema.js';
import { PATH_VARIABLE, variableName } from '../reading/path-variables.js';
import type { Report } from './finding.js';

const VARIABLE = '\0';

const segmentsOf = (path: string): string[] => path.split('/').filter(Boolean).map(unescape);
const pathOf = (server = ''): string => (URL.canParse(server) ? new URL(server).pathname : server);

/** The paths that a method may ask for: one more for each optional segment. Each variable is `VARIABLE`. */
export function pathsOf({ template, parameters, metadata }: InspectedMethod): string[] {
  const isFilled = parameters.some(({ name }) => name === 'version');
  return parseTemplate(template!).path.reduce(
    (paths, part) => {
      if (typeof part === 'string') return paths.map((path) => path + part);
      const { operator, variables } = part;
      const isMatrix = parameters.some(({ kind, name }) => kind === 'matrix' && name === variables[0]!.name);
      const value = variables[0]!.name === 'version' && !isFilled ? (metadata.version ?? VARIABLE) : VARIABLE;
      if (operator.startsWith('/')) return paths.flatMap((path) => [`${path}/${value}`, path]);
      return isMatrix ? paths : paths.map((path) => path + value);
    },
    [''],
  );
}

/** Whether a segment has the fixed start and end of one with variables. */
function fills(segment: string, described: string): boolean {
  const pieces = described.split(VARIABLE);
  return pieces.length > 1 && segment.startsWith(pieces[0]!) && segment.endsWith(pieces.at(-1)!);
}

/** 2 for the same path, 1 if the client has a fixed value for a variable of the description, and else 0. */
function likeness(asked: readonly string[], described: readonly string[]): number {
  if (asked.length !== described.length) return 0;
  const shape = (segment: string): string => segment.replaceAll(`.${VARIABLE}`, VARIABLE);
  const scores = asked.map((segment, index) =>
    shape(segment) === shape(described[index]!) ? 2 : fills(segment, described[index]!) ? 1 : 0,
  );
  return Math.min(2, ...scores);
}

const routeOf = ({ path }: Operation): string => path.split('?', 1)[0]!;
const shapeOf = (operation: Operation): string => routeOf(operation).replace(PATH_VARIABLE, VARIABLE);
const baseOf = (operation: Operation, api: Api): string => pathOf(operation.server ?? api.server);
const ownBase = ({ url, urlPath }: InspectedMethod['settings']): string => urlPath ?? pathOf(url);
const endsInSlash = (path: string): boolean => /[^/]\/$/.test(path);

/** The operations of the path that fits best. The server's own path may stand in the client's `url`, its `path` or neither. */
export function operationsAt(api: Api, path: string, { settings }: InspectedMethod): Operation[] {
  const asked = [path, `${ownBase(settings)}/${path}`].map(segmentsOf);
  const scored = api.operations.map((operation) => {
    const own = shapeOf(operation);
    const described = [own, `${baseOf(operation, api)}/${own}`].map(segmentsOf);
    const score = Math.max(...asked.flatMap((each) => described.map((other) => likeness(each, other))));
    return { operation, score: score && score * 2 + Number(endsInSlash(path) === endsInSlash(own)) };
  });
  return scored
    .filter(({ score }) => score > 0)
    .sort((left, right) => right.score - left.score)
    .map(({ operation }) => operation);
}

function couldBe(text: string, { schema }: Parameter): boolean {
  return leavesOf(schema).some((leaf) => {
    if (leaf.kind === 'literal') return String(leaf.value) === text;
    if (leaf.kind === 'boolean') return /^(true|false)$/.test(text);
    return leaf.kind === 'number' || leaf.kind === 'int64' ? Number.isFinite(Number(text)) : leaf.kind !== 'null';
  });
}

/** A fixed segment that only a variable of the description takes may be a route that is gone. */
function checkFixedValues(path: string, operation: Operation, report: Report): void {
  const names = [...routeOf(operation).matchAll(PATH_VARIABLE)].map(([, written]) => variableName(written!));
  const described = segmentsOf(shapeOf(operation));
  const asked = segmentsOf(path).slice(-described.length);
  described.forEach((segment, index) => {
    const [name] = names.splice(0, segment.split(VARIABLE).length - 1);
    const text = asked[index - described.length + asked.length];
    const parameter = operation.parameters.find((each) => each.in === 'path' && each.name === name);
    if (segment !== VARIABLE || text === undefined || text.includes(VARIABLE) || !parameter) return;
    const [fits, kinds] = [couldBe(text, parameter), leavesOf(parameter.schema).map(({ kind }) => kind)];
    if (fits && !kinds.includes('string') && !kinds.includes('unknown')) return;
    const verdict = fits ? 'so it is taken for' : 'and it cannot be';
    const message = `the service has no route ${shownPath(path)}, ${verdict} the '${name}' of ${operation.path}`;
    report(fits ? 'warning' : 'error', message, operation.pointer);
  });
}

/** Reports where a path that fits an operation still differs from it. */
export function checkRoute(
  path: string,
  { settings }: InspectedMethod,
  operation: Operation,
  api: Api,
  report: Report,
): void {
  const { pointer: place, verb } = operation;
  const [own, server] = [shapeOf(operation), operation.server ?? api.server ?? ''];
  checkFixedValues(path, operation, report);
  if (own !== '/' && segmentsOf(path).length > 0 && endsInSlash(path) !== endsInSlash(own)) {
    // Many servers redirect, which only a read follows unharmed.
    const message = `its path ${shownPath(path)} differs from ${operation.path} in the slash at its end`;
    report(verb === 'GET' || verb === 'HEAD' ? 'warning' : 'error', message, place);
  }
  const { url = '' } = settings;
  const [asked, whole] = [`${ownBase(settings)}/${path}`, `${baseOf(operation, api)}/${own}`].map(segmentsOf);
  if (!/^https?:/.test(url) || likeness(asked!.slice(-whole!.length), whole!) > 0 || whole!.length === 0) return;
  // Another host may be a gateway that adds the base path.
  const isOtherHost = URL.canParse(server) && new URL(server).host !== new URL(url).host;
  report(isOtherHost ? 'warning' : 'error', `its url lacks the service's base path ${baseOf(operation, api)}`, place);
}

export const shownPath = (path: string): string => `/${path.replaceAll(VARIABLE, '{}')}`.replace('//', '/');
