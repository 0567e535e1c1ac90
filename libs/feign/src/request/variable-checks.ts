import type { MethodMetadata } from '../contract/metadata.js';
import type { Diagnostics } from './parameters.js';
import type { Variables } from './variables.js';

const ENDS_IN_WORD_OR_VARIABLE = /[\w}]$/;

/** Reports a method that declares a version which none of its templates sends. */
export function checkVersionIsSent(method: MethodMetadata, variables: Variables, diagnostics: Diagnostics): void {
  const { version } = method;
  if (version === undefined) return;
  if (variables.usesVersion || variables.findParameter('version')) return;

  const fix =
    "Write {version} in the client's path or in a header, or set apiVersion to { header }, { query } or { mediaType }";
  const message = `its version '${version}' is not sent. ${fix}.`;
  if (method.needsVersion) diagnostics.problems.push(message);
  else diagnostics.warnings.push(message);
}

/** Reports the template variables that have no parameter, or else the path parameters that have no variable. */
export function checkVariablesMatch(path: string, variables: Variables, problems: string[]): void {
  for (const name of variables.unknownNames) problems.push(describeUnknownVariable(name, path, variables));
  // The message about an unknown variable already lists the unused parameters, so they are not reported again.
  if (variables.unknownNames.size > 0) return;

  for (const { kind, name, index } of variables.unusedParameters) {
    if (kind !== 'path') continue;
    const parameter = name ? `the parameter '${name}'` : `parameter ${index + 1}`;
    problems.push(`the path '${path}' has no variable for ${parameter}. Add it to the path, or use @Query.`);
  }
}

function describeUnknownVariable(name: string, path: string, variables: Variables): string {
  const location = path.includes(name) ? `the path '${path}'` : 'a template';
  let message = `${location} has no parameter named '${name}'`;

  const candidates = variables.unusedParameters.filter((parameter) => parameter.name);
  if (candidates.length > 0) {
    const names = candidates.map((parameter) => `'${parameter.name}'`).join(', ');
    message += ` (found ${names}). Rename one of them.`;
  } else {
    message += `. Add one, such as @Param('${name}').`;
  }

  if (isInsideSegment(name, path)) message += ` If a colon is part of the path, escape it: '\\\\:${name}'.`;
  return message;
}

/** Whether the variable directly follows a word or a variable. Nest's `/jobs:run` becomes `/jobs{run}`, for example. */
function isInsideSegment(name: string, path: string): boolean {
  const textsBeforeVariable = path.split(`{${name}}`).slice(0, -1);
  return textsBeforeVariable.some((text) => ENDS_IN_WORD_OR_VARIABLE.test(text));
}
