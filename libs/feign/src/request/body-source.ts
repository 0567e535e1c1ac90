import type { MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { mediaTypeOf } from '../http/media-type.js';
import { itemsOf } from '../text/values.js';
import type { Lookup } from './expression.js';
import { compileBodyTemplate, guessTemplateType } from './text-template.js';
import { argumentReader, type Variables } from './variables.js';
import type { Writing } from './writing.js';

/** Where a method's body comes from. */
export interface BodySource {
  readonly read: Lookup;
  /** The `Content-Type` if none is declared. */
  readonly impliedType?: string;
  /** The value is finished text, not for the encoder. */
  readonly isText?: boolean;
}

/** The `Content-Type` that parts or fields among the parameters ask for. */
export function formTypeOf(parameters: readonly ParameterMetadata[]): string | undefined {
  if (parameters.some(({ kind }) => kind === 'part')) return 'multipart/form-data';
  return parameters.some(({ kind }) => kind === 'field') ? 'application/x-www-form-urlencoded' : undefined;
}

/** Call it after the other templates are compiled: it takes the variables that they left. */
export function compileBodySource(
  method: MethodMetadata,
  parameters: readonly ParameterMetadata[],
  variables: Variables,
  declaredType: string | undefined,
  options: Writing & { readonly allowGetBody: boolean },
  problems: string[],
): BodySource | undefined {
  const sources: [label: string, source: BodySource][] = [];
  if (method.bodyTemplate !== undefined) {
    const impliedType = guessTemplateType(method.bodyTemplate);
    const read = compileBodyTemplate(
      method.bodyTemplate,
      variables,
      mediaTypeOf(declaredType ?? impliedType).kind,
      options,
    );
    sources.push(['the body template', { read, impliedType, isText: true }]);
  }
  for (const parameter of parameters) {
    if (parameter.kind !== 'body' || parameter.name !== undefined) continue;
    sources.push([`parameter ${parameter.index + 1}`, { read: argumentReader(parameter) }]);
  }

  const members = parameters.filter((parameter) =>
    parameter.kind === 'variable'
      ? variables.unused.includes(parameter)
      : ['body', 'field', 'part'].includes(parameter.kind) && parameter.name !== undefined,
  );
  if (members.length > 0) {
    const readerOf = (member: ParameterMetadata): Lookup => {
      const read = argumentReader(member);
      if (member.kind !== 'field' || !member.required) return read;
      // Spring takes a field that is left out for a missing one.
      return (args) => (itemsOf(args[member.index])?.length === 0 ? '' : read(args));
    };
    // An object would put such names first.
    const hasNumbers = !!formTypeOf(members) && members.some(({ name }) => /^\d+$/.test(name!));
    const readers = members.map((member) => [member.name!, member.index, readerOf(member)] as const);
    sources.push([
      members.map(({ name, kind }) => `'${name}'${kind === 'variable' ? ' (which no template uses)' : ''}`).join(', '),
      {
        read(args) {
          const entries = readers.map(([name, index, read]) => [name, read(args) ?? args[index]] as const);
          return hasNumbers ? new Map(entries) : Object.fromEntries(entries);
        },
        impliedType: formTypeOf(members),
      },
    ]);
  }

  const labels = sources.map(([label]) => label).join(' and ');
  if (sources.length > 0 && ((method.verb === 'GET' && !options.allowGetBody) || method.verb === 'HEAD')) {
    problems.push(
      `a ${method.verb} cannot have a body, but ${labels} would be one. ` +
        `Put it in the path, the query or a header, or use another verb${method.verb === 'GET' ? ', or set allowGetBody' : ''}.`,
    );
  } else if (sources.length > 1) {
    problems.push(`it has two bodies: ${labels}. Keep one; a parameter without a decorator is a body too.`);
  }
  return sources[0]?.[1];
}
