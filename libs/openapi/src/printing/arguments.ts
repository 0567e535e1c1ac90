import type { Content, FieldFormat, Operation, Parameter, RequestBody } from '../model.js';
import { mayBe, type Schema, STRING, unionOf, UNKNOWN } from '../schema.js';
import { camelCase } from './casing.js';
import { printValueKey, quote } from './escaping.js';
import { KEYWORDS } from './keywords.js';
import { printList } from './layout.js';
import { NameScope } from './name-scope.js';
import type { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';

/** One argument of a generated method. */
export interface Argument {
  readonly decorators: string[];
  readonly name: string;
  readonly type: string;
  readonly isRequired: boolean;
}

/** All the parameters in one of these locations are passed together, as one object. */
const PARAMETER_GROUPS = [
  { location: 'query', name: 'query', decorator: 'QueryMap' },
  { location: 'header', name: 'headers', decorator: 'HeaderMap' },
  { location: 'cookie', name: 'cookies', decorator: 'Cookie' },
] as const;

/** A path parameter must not clash with another argument, nor hide the `remote` function that the method calls. */
const RESERVED_ARGUMENT_NAMES = [...KEYWORDS, 'body', 'query', 'headers', 'cookies', 'options', 'remote'];

/** `@Format` has no name for `k=v,k=v`, so the generated code passes it this function. */
const ASSIGNMENTS_FORMATTER = "(value: object) => Object.entries(value).map((entry) => entry.join('=')).join()";

const VALID_TEMPLATE_VARIABLE = /^\w[\w.-]*$/;
const NON_WORD_CHARACTER = /\W/g;
/** Matches a media type or a range, such as `image/png` or `image/*`. */
const VALID_MEDIA_RANGE = /^[\w.+*-]+\/[\w.+*-]+$/;

/** Prints the arguments of one method. */
export class ArgumentPrinter {
  /** Maps the name of each path parameter to the name of its variable in the template. `print` fills it. */
  readonly templateVariables = new Map<string, string>();
  readonly #argumentScope = new NameScope(RESERVED_ARGUMENT_NAMES);
  readonly #variableScope = new NameScope();

  constructor(
    private readonly file: SourceFile,
    private readonly types: TypePrinter,
  ) {}

  /** Returns the path parameters, the body, the query, the headers, the cookies and the call options, in that order. */
  print(operation: Operation): Argument[] {
    const parametersIn = (location: Parameter['in']): Parameter[] =>
      operation.parameters.filter((parameter) => parameter.in === location);

    const args = parametersIn('path').map((parameter) => this.#printPathArgument(parameter));
    if (operation.body) args.push(this.#printBodyArgument(operation.body));

    for (const group of PARAMETER_GROUPS) {
      const parameters = parametersIn(group.location);
      if (parameters.length > 0) args.push(this.#printGroupArgument(group, parameters));
    }

    const decorators = [this.file.decorator('CallOptions')];
    args.push({ decorators, name: 'options', type: 'CallOptions', isRequired: false });
    return args;
  }

  #printPathArgument(parameter: Parameter): Argument {
    const preferredName = camelCase(parameter.name);
    const fallbackName = `${preferredName || 'path'}Value`;
    const name = this.#argumentScope.take([preferredName, fallbackName], parameter.name);

    const fallbackVariable = name.replace(NON_WORD_CHARACTER, '') || 'value';
    const isValidVariable = VALID_TEMPLATE_VARIABLE.test(parameter.name);
    const candidates = isValidVariable ? [parameter.name, fallbackVariable] : [fallbackVariable];
    const variable = this.#variableScope.take(candidates, parameter.name);
    this.templateVariables.set(parameter.name, variable);

    const decorators = [this.file.decorator('Param', quote(variable))];
    if (parameter.style) decorators.push(this.file.decorator('Format', quote(parameter.style)));

    return { decorators, name, type: this.#printType(parameter.schema), isRequired: true };
  }

  #printBodyArgument(body: RequestBody): Argument {
    const type = this.#printBodyType(body);
    const fileTypes = listFileTypes(body);
    const decorators = fileTypes
      ? [this.file.decorator('Format', quote(fileTypes))]
      : this.#printFormatDecorators(body.content.styles);
    return { decorators, name: 'body', type, isRequired: body.isRequired };
  }

  #printBodyType({ content }: RequestBody): string {
    if (content.kind === 'binary') return this.types.printBinaryType(this.file);
    if (content.kind === 'text') return 'string';
    return this.#printType(allowPatchOperations(content, allowParent(content.schema)));
  }

  #printGroupArgument(group: (typeof PARAMETER_GROUPS)[number], parameters: readonly Parameter[]): Argument {
    const styles: [string, FieldFormat][] = [];
    for (const { name, style } of parameters) {
      if (style) styles.push([name, style]);
    }

    return {
      decorators: [this.file.decorator(group.decorator), ...this.#printFormatDecorators(styles)],
      name: group.name,
      type: this.#printType({ kind: 'object', properties: parameters }),
      isRequired: parameters.some((parameter) => parameter.isRequired),
    };
  }

  /** Returns a decorator such as `@Format({ ids: 'csv' })`, or none if no field has a format. */
  #printFormatDecorators(formats: Iterable<[string, FieldFormat]>): string[] {
    const entries: string[] = [];
    for (const [name, format] of formats) {
      // Without the cast, TypeScript would require a key such as `toString` to have the type that it has on every
      // object.
      const key = name in Object.prototype ? `[${quote(name)} as string]` : printValueKey(name);
      const value = format === 'assignments' ? ASSIGNMENTS_FORMATTER : quote(format);
      entries.push(`${key}: ${value}`);
    }

    if (entries.length === 0) return [];
    return [this.file.decorator('Format', printList('{', entries, '}'))];
  }

  #printType(schema: Schema): string {
    return this.types.print(schema, 'request', this.file);
  }
}

/** If the body is a file that may have several media types, this lists them, as in `image/png, image/*`. */
export function listFileTypes(body: RequestBody): string | undefined {
  if (body.content.kind !== 'binary') return undefined;

  const files = [body.content, ...body.others].filter((content) => content.kind === 'binary');
  const uniqueRanges = new Set(files.map((content) => content.range));
  const ranges = [...uniqueRanges].filter((range) => VALID_MEDIA_RANGE.test(range));

  // The first type is the default, so it must have no `*`.
  const defaultType = ranges.find((range) => !range.includes('*'));
  if (!defaultType || ranges.length === 1) return undefined;

  const otherRanges = ranges.filter((range) => range !== defaultType);
  return [defaultType, ...otherRanges].join(', ');
}

/** A JSON Patch is a list of operations (RFC 6902), though Kubernetes describes it as an object. */
function allowPatchOperations({ range }: Content, schema: Schema): Schema {
  if (range !== 'application/json-patch+json' || mayBe(schema, 'array')) return schema;

  const field = (name: string, type: Schema, isRequired: boolean) => ({ name, schema: type, isRequired, pointer: '' });
  const properties = [
    field('op', STRING, true),
    field('path', STRING, true),
    field('from', STRING, false),
    field('value', UNKNOWN, false),
  ];
  return unionOf([schema, { kind: 'array', items: { kind: 'object', properties } }]);
}

/**
 * Widens a body of the type `AnyPet`, which is the union of the children of `Pet`, to `AnyPet | Pet`. A value that the
 * caller has typed as `Pet` may well be one of the children.
 */
function allowParent(schema: Schema): Schema {
  if (schema.kind === 'array' && !schema.tuple) return { kind: 'array', items: allowParent(schema.items) };
  if (schema.kind !== 'ref' || !schema.target.base) return schema;
  return unionOf([schema, { kind: 'ref', target: schema.target.base }]);
}
