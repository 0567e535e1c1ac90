import type { Class, MethodMetadata, ParameterMetadata } from '../contract/metadata.js';

/** What compiling a method finds: mistakes that stop start-up, and doubts that are logged. */
export interface Findings {
  readonly problems: string[];
  readonly warnings: string[];
}

const SCALARS: unknown[] = [String, Number, Boolean, BigInt];

/** All parameters of a method in order, with an undecorated one as the body. Adds the signature's mistakes. */
export function completeParameters(
  type: Class,
  method: MethodMetadata,
  { problems, warnings }: Findings,
): ParameterMetadata[] {
  const prototype = type.prototype as Record<string, (() => unknown) | undefined>;
  const withoutDefaults = prototype[method.name]?.length ?? 0;
  const declaredTypes = Reflect.getMetadata('design:paramtypes', prototype, method.name) as unknown[] | undefined;
  const count = Math.max(withoutDefaults, declaredTypes?.length ?? 0, ...method.parameters.map((p) => p.index + 1));
  if (withoutDefaults < count) {
    problems.push(
      `parameter ${withoutDefaults + 1} has a default value or is a rest parameter, which could never apply: ` +
        "the method's own code does not run. For a default, use DefaultValuePipe.",
    );
  }

  const parameters = [...method.parameters];
  for (let index = 0; index < count; index++) {
    if (!parameters.some((parameter) => parameter.index === index)) parameters.push({ index, kind: 'body' });
  }
  for (const { kind, name, index, format } of parameters) {
    if (
      name === undefined &&
      ['path', 'query', 'header', 'cookie'].includes(kind) &&
      SCALARS.includes(declaredTypes?.[index])
    ) {
      const fix = 'TypeScript keeps no parameter names, so name it in its decorator';
      warnings.push(`parameter ${index + 1} has no name, and so must be an object of names and values. ${fix}.`);
    }
    if (format && ['baseUrl', 'url', 'options', 'protocol'].includes(kind))
      problems.push(`parameter ${index + 1} cannot have a format. Remove it.`);
    if (name === '' || (name === undefined && (kind === 'matrix' || kind === 'part' || kind === 'field'))) {
      problems.push(`parameter ${index + 1} needs a name. Pass one to its decorator.`);
    }
    const twins = parameters.filter((other) => other.kind === kind && other.name === name);
    if (twins.length > 1 && ['path', 'variable', 'baseUrl', 'url', 'options'].includes(kind)) {
      problems.push(`two parameters are both the ${kind}${name ? ` '${name}'` : ''}. Keep one.`);
    }
  }
  return parameters.sort((left, right) => left.index - right.index);
}
