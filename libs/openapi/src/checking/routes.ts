import { unescape } from 'node:querystring';
import type { InspectedMethod } from '#feign/client/inspection.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import type { Api, Operation } from '../model.js';
import { PATH_VARIABLE } from '../reading/operations.js';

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

/** The operations of the path that fits best. The server's own path may stand in the client's `url`, its `path` or neither. */
export function operationsAt(api: Api, path: string, url: string | undefined): Operation[] {
  const asked = [path, `${pathOf(url)}/${path}`].map(segmentsOf);
  const scored = api.operations.map((operation) => {
    const own = operation.path.split('?', 1)[0]!.replace(PATH_VARIABLE, VARIABLE);
    const described = [own, `${pathOf(operation.server ?? api.server)}/${own}`].map(segmentsOf);
    return { operation, score: Math.max(...asked.flatMap((each) => described.map((other) => likeness(each, other)))) };
  });
  return scored
    .filter(({ score }) => score > 0)
    .sort((left, right) => right.score - left.score)
    .map(({ operation }) => operation);
}

export const shownPath = (path: string): string => `/${path.replaceAll(VARIABLE, '{}')}`.replace('//', '/');
