import type { Operation } from '../model.js';
import { PATH_VARIABLE, variableName } from '../reading/path-variables.js';
import { encodePathText } from './escaping.js';

/** Matches a segment that is `.`, or `%2e`. */
const CURRENT_SEGMENT = /\/(\.|%2e)(?=[/;?]|$)/gi;
/** Matches a segment that is `..`, together with a fixed segment before it, such as `/a/..`. */
const PARENT_SEGMENT = /(\/[^/{}]*)?\/(\.|%2e){2}(?=[/;?]|$)/i;

/**
 * Returns an operation's path as the URI template of a `@RequestLine`.
 * @param variables Maps the name of each path parameter to the name of its variable in the template.
 */
export function printPathTemplate(operation: Operation, variables: ReadonlyMap<string, string>): string {
  const pathParameters = operation.parameters.filter((parameter) => parameter.in === 'path');

  // The pattern has a capturing group, so the pieces alternate between fixed text and variables.
  const pieces = operation.path.split(PATH_VARIABLE).map((piece, index) => {
    const isFixedText = index % 2 === 0;
    if (isFixedText) return encodePathText(piece);

    const parameter = pathParameters.find(({ name }) => name === variableName(piece))!;
    const operator = parameter.operator ?? '';
    const modifier = parameter.explode ? '*' : '';
    return `{${operator}${variables.get(parameter.name)}${modifier}}`;
  });

  return removeDotSegments(pieces.join('')) || '/';
}

/** A client refuses `.` and `..` segments, and a server would never see them anyway. */
function removeDotSegments(template: string): string {
  let result = template.replace(CURRENT_SEGMENT, '');
  while (PARENT_SEGMENT.test(result)) result = result.replace(PARENT_SEGMENT, '');
  return result;
}
