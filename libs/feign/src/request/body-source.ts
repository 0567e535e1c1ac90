import type { MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { mediaTypeOf } from '../http/media-type.js';
import { itemsOf } from '../text/values.js';
import { argumentReader, type ValueReader } from './argument-reader.js';
import { compileBodyTemplate, guessTemplateType } from './text-template.js';
import type { Variables } from './variables.js';
import type { Writing } from './writing.js';

/** Where a method's body comes from: a body template, one parameter, or several named parameters. */
export interface BodySource {
  /** Names the source in an error message. */
  readonly label: string;
  readonly read: ValueReader;
  /** The `Content-Type` to send if none is declared. */
  readonly impliedType?: string;
  /** Whether the value is finished text, which does not go through the encoder. */
  readonly isText?: boolean;
}

/** With a name, a parameter of these kinds is one member of the body. */
const MEMBER_KINDS: readonly ParameterMetadata['kind'][] = ['body', 'field', 'part'];
const ONLY_DIGITS = /^\d+$/;

/** Returns the `Content-Type` of a form if any of the parameters is a multipart part or a form field. */
export function formTypeOf(parameters: readonly ParameterMetadata[]): string | undefined {
  if (parameters.some(({ kind }) => kind === 'part')) return 'multipart/form-data';
  if (parameters.some(({ kind }) => kind === 'field')) return 'application/x-www-form-urlencoded';
  return undefined;
}

/**
 * Finds the source of a method's body. Adds to `problems` if there are several sources, or if the verb allows no body.
 * Call this after the URI and the headers are compiled, because a variable that neither uses goes into the body.
 */
export function compileBodySource(
  method: MethodMetadata,
  parameters: readonly ParameterMetadata[],
  variables: Variables,
  declaredType: string | undefined,
  options: Writing & { readonly allowGetBody: boolean },
  problems: string[],
): BodySource | undefined {
  const sources: BodySource[] = [];
  if (method.bodyTemplate !== undefined) {
    sources.push(templateSource(method.bodyTemplate, variables, declaredType, options));
  }
  for (const parameter of parameters) {
    const isWholeBody = parameter.kind === 'body' && parameter.name === undefined;
    if (isWholeBody) sources.push({ label: `parameter ${parameter.index + 1}`, read: argumentReader(parameter) });
  }
  const members = parameters.filter((parameter) => isBodyMember(parameter, variables));
  if (members.length > 0) sources.push(membersSource(members));

  const { verb } = method;
  const forbidsBody = verb === 'HEAD' || (verb === 'GET' && !options.allowGetBody);
  if (method.paged?.in === 'body') {
    if (forbidsBody) problems.push(`a ${verb} cannot have a body, but @Paged has in: 'body'. Use another verb.`);
    if (method.bodyTemplate !== undefined) {
      problems.push('@Paged cannot add values to a body template. Pass an object.');
    }
  }
  if (sources.length === 0) return undefined;

  const labels = sources.map(({ label }) => label).join(' and ');
  if (forbidsBody) {
    const fixForGet = verb === 'GET' ? ', or set allowGetBody' : '';
    const fix = `Put it in the path, the query or a header, or use another verb${fixForGet}`;
    problems.push(`a ${verb} cannot have a body, but ${labels} would be one. ${fix}.`);
  } else if (sources.length > 1) {
    problems.push(`it has two bodies: ${labels}. Keep one; a parameter without a decorator is a body too.`);
  }
  return sources[0];
}

function templateSource(
  template: string,
  variables: Variables,
  declaredType: string | undefined,
  writing: Writing,
): BodySource {
  const impliedType = guessTemplateType(template);
  const { kind } = mediaTypeOf(declaredType ?? impliedType);
  const read = compileBodyTemplate(template, variables, kind, writing);
  return { label: 'the body template', read, impliedType, isText: true };
}

/** Whether the parameter is one named member of the body, such as a JSON property or a form field. */
function isBodyMember(parameter: ParameterMetadata, variables: Variables): boolean {
  if (parameter.kind === 'variable') return variables.unusedParameters.includes(parameter);
  return MEMBER_KINDS.includes(parameter.kind) && parameter.name !== undefined;
}

function membersSource(members: readonly ParameterMetadata[]): BodySource {
  const formType = formTypeOf(members);
  // A form keeps the order of its fields, but an object would move a name such as `2` to the front.
  const needsMap = formType !== undefined && members.some(({ name }) => ONLY_DIGITS.test(name!));
  const readers = members.map((member) => ({ name: member.name!, index: member.index, read: memberReader(member) }));

  return {
    label: members.map(memberLabel).join(', '),
    impliedType: formType,
    read(args) {
      // A reader turns `null` into `undefined`, so the argument itself is taken to keep an explicit `null`.
      const entries = readers.map(({ name, index, read }) => [name, read(args) ?? args[index]] as const);
      return needsMap ? new Map(entries) : Object.fromEntries(entries);
    },
  };
}

function memberLabel({ name, kind }: ParameterMetadata): string {
  return kind === 'variable' ? `'${name}' (which no template uses)` : `'${name}'`;
}

function memberReader(member: ParameterMetadata): ValueReader {
  const read = argumentReader(member);
  const isRequiredField = member.kind === 'field' && member.required;
  if (!isRequiredField) return read;

  // An empty list is sent as `name=`, because Spring would otherwise report the field as missing.
  return (args) => {
    const isEmptyList = itemsOf(args[member.index])?.length === 0;
    return isEmptyList ? '' : read(args);
  };
}
