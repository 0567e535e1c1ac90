import type { Class, MethodMetadata, ParameterMetadata } from '../contract/metadata.js';
import { SIGNAL_AS_BODY } from './json.js';

/** The messages that are collected while a method is compiled. Problems stop start-up, and warnings are logged. */
export interface Diagnostics {
  readonly problems: string[];
  readonly warnings: string[];
}

type Kinds = readonly ParameterMetadata['kind'][];

const SCALAR_TYPES: unknown[] = [String, Number, Boolean, BigInt];
/** Without a name, a parameter of these kinds takes an object of names and values. */
const KINDS_THAT_TAKE_A_MAP: Kinds = ['path', 'query', 'header', 'cookie'];
const KINDS_THAT_NEED_A_NAME: Kinds = ['matrix', 'part', 'field'];
const KINDS_WITHOUT_FORMAT: Kinds = ['baseUrl', 'url', 'options', 'protocol'];
const KINDS_WITHOUT_DUPLICATES: Kinds = ['path', 'variable', 'baseUrl', 'url', 'options'];

/**
 * Returns all the parameters of a method in order. One that has no decorator becomes the body.
 * Mistakes in the method's signature are added to `diagnostics`.
 */
export function completeParameters(type: Class, method: MethodMetadata, diagnostics: Diagnostics): ParameterMetadata[] {
  const prototype = type.prototype as Record<string, (() => unknown) | undefined>;
  const declaredTypes = Reflect.getMetadata('design:paramtypes', prototype, method.name) as unknown[] | undefined;

  // A function's `length` counts only the parameters before the first default value or rest parameter.
  const plainCount = prototype[method.name]?.length ?? 0;
  const lastDecoratedIndex = Math.max(-1, ...method.parameters.map(({ index }) => index));
  const totalCount = Math.max(plainCount, declaredTypes?.length ?? 0, lastDecoratedIndex + 1);
  if (plainCount < totalCount) {
    diagnostics.problems.push(
      `parameter ${plainCount + 1} has a default value or is a rest parameter, which could never apply: ` +
        "the method's own code does not run. For a default, use DefaultValuePipe.",
    );
  }

  const parameters = [...method.parameters];
  for (let index = 0; index < totalCount; index++) {
    const isDecorated = parameters.some((parameter) => parameter.index === index);
    if (!isDecorated) parameters.push({ index, kind: 'body' });
  }

  for (const parameter of parameters) {
    checkParameter(parameter, declaredTypes?.[parameter.index], diagnostics);
    checkIsUnique(parameter, parameters, diagnostics);
  }
  return parameters.sort((left, right) => left.index - right.index);
}

function checkParameter(
  parameter: ParameterMetadata,
  declaredType: unknown,
  { problems, warnings }: Diagnostics,
): void {
  const { kind, name, index, format } = parameter;
  const label = `parameter ${index + 1}`;

  const takesMap = name === undefined && KINDS_THAT_TAKE_A_MAP.includes(kind);
  if (takesMap && SCALAR_TYPES.includes(declaredType)) {
    const fix = 'TypeScript keeps no parameter names, so name it in its decorator';
    warnings.push(`${label} has no name, and so must be an object of names and values. ${fix}.`);
  }

  if (kind === 'body' && declaredType === AbortSignal) warnings.push(`${label} ${SIGNAL_AS_BODY}.`);
  if (format && KINDS_WITHOUT_FORMAT.includes(kind)) problems.push(`${label} cannot have a format. Remove it.`);

  const lacksRequiredName = name === undefined && KINDS_THAT_NEED_A_NAME.includes(kind);
  if (name === '' || lacksRequiredName) problems.push(`${label} needs a name. Pass one to its decorator.`);
}

function checkIsUnique(
  parameter: ParameterMetadata,
  all: readonly ParameterMetadata[],
  { problems }: Diagnostics,
): void {
  const { kind, name } = parameter;
  if (!KINDS_WITHOUT_DUPLICATES.includes(kind)) return;

  const hasTwin = all.some((other) => other !== parameter && other.kind === kind && other.name === name);
  if (hasTwin) {
    const role = name ? `${kind} '${name}'` : kind;
    problems.push(`two parameters are both the ${role}. Keep one.`);
  }
}
