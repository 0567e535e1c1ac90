import { type Api, type FieldFormat, type Operation } from '../model.js';
import { leavesOf, type Schema, unionOf } from '../schema.js';
import { PATH_VARIABLE, variableName } from '../reading/path-variables.js';
import type { ErrorPrinter } from './errors.js';
import { methodSettings } from './method-settings.js';
import type { Method } from './methods.js';
import { camelCase, Names, pascalCase, parameterNames } from './names.js';
import type { GenerateOptions } from './options.js';
import { type Result, resultOf } from './result.js';
import type { SourceFile } from './source-file.js';
import { docComment, fixedPath, listed, plainQuoted, quoted, valueKey, WIDTH } from './text.js';
import type { TypePrinter } from './types.js';
import type { ZodPrinter } from './zod.js';

export interface Printers {
  readonly api: Api;
  readonly options: GenerateOptions;
  /** The names of the output's types and classes. */
  readonly names: Names;
  readonly types: TypePrinter;
  readonly errors: ErrorPrinter;
  readonly zod: ZodPrinter | undefined;
}

interface Argument {
  readonly decorators: string[];
  readonly name: string;
  readonly type: string;
  readonly isRequired: boolean;
}

const ASSIGNMENTS = "(value: object) => Object.entries(value).map((entry) => entry.join('=')).join()";
const GROUPS = [
  { place: 'query', name: 'query', decorator: 'QueryMap' },
  { place: 'header', name: 'headers', decorator: 'HeaderMap' },
  { place: 'cookie', name: 'cookies', decorator: 'Cookie' },
] as const;

/** Also takes a parent where any of its children goes, as a value of the parent's type may be one. */
function orParent(schema: Schema): Schema {
  if (schema.kind === 'array' && !schema.tuple) return { kind: 'array', items: orParent(schema.items) };
  const base = schema.kind === 'ref' && schema.target.base;
  return base ? unionOf([schema, { kind: 'ref', target: base }]) : schema;
}

/** Prints one method, and the names of its types. */
class MethodPrinter {
  /** The name of each path parameter's variable in the template. */
  readonly #variables = new Map<string, string>();
  private readonly operation: Operation;

  constructor(
    private readonly method: Method,
    private readonly className: string,
    private readonly file: SourceFile,
    private readonly printers: Printers,
  ) {
    this.operation = method.operation;
  }

  print(): { method: string; aliases: string[] } {
    const { operation, file, printers } = this;
    const all = [...this.#pathArguments(), ...this.#bodyArgument(), ...this.#groupArguments()];
    all.push({ decorators: [this.#decorator('CallOptions')], name: 'options', type: 'CallOptions', isRequired: false });
    const parameters = all.map(({ decorators, name, type, isRequired }, index) => {
      const mayBeLeftOut = all.slice(index).every((each) => !each.isRequired);
      return [
        ...decorators,
        mayBeLeftOut ? `${name}?: ${type}` : `${name}: ${type}${isRequired ? '' : ' | undefined'}`,
      ].join(' ');
    });
    const result = resultOf(this.method, file, printers);
    const settings = methodSettings(operation, printers.api, printers.options);
    const throws = this.printers.errors.entriesFor(operation, file);
    const decorators = [
      this.#decorator('RequestLine', plainQuoted(`${operation.verb} ${this.#template()}`)),
      ...this.#headers(result.accept),
      ...(settings.length > 0 ? [this.#decorator('MethodSettings', listed('{', settings, '}'))] : []),
      ...result.decorators,
      ...(throws.length > 0 ? [this.#decorator('Throws', listed('{', throws, '}'))] : []),
    ];
    const end = `: ${result.type} {`;
    const signature = listed(`${this.method.name}(`, parameters, ')', WIDTH - 2 - end.split('\n')[0]!.length) + end;
    const call = `return ${file.library('remote')}(${all.map(({ name }) => name).join(', ')});`;
    const method = `${docComment(operation)}${decorators.join('\n')}\n${signature}\n  ${call}\n}`;
    return { method, aliases: this.#aliases(all, result) };
  }

  /** They are taken from the signature, so that no type is written twice. */
  #aliases(all: readonly Argument[], { form }: Result): string[] {
    const { name, label } = this.method;
    const method = `${this.className}[${quoted(name)}]`;
    const alias = (part: string, type: string): string =>
      `export type ${this.printers.names.take([pascalCase(`${label} ${part}`)], label)} = ${type};`;
    const results = {
      nothing: [],
      value: [`Awaited<ReturnType<${method}>>`],
      stream: [`ReturnType<${method}> extends AsyncIterable<infer Item> ? Item : never`],
    };
    return [
      ...all.flatMap((each, index) =>
        /^(body|query)$/.test(each.name) ? alias(each.name, `Exclude<Parameters<${method}>[${index}], undefined>`) : [],
      ),
      ...results[form].map((type) => alias('reply', type)),
    ];
  }

  #decorator(name: string, argument = ''): string {
    return `@${this.file.library(name)}(${argument})`;
  }

  #type(schema: Schema): string {
    return this.printers.types.print(schema, 'request', this.file);
  }

  #formats(styles: readonly (readonly [string, FieldFormat | undefined])[]): string[] {
    // TypeScript would hold a key such as `toString` to the type that every object gives it.
    const keyOf = (name: string): string => (name in Object.prototype ? `[${quoted(name)} as string]` : valueKey(name));
    const entries = styles.flatMap(([name, style]) =>
      style ? `${keyOf(name)}: ${style === 'assignments' ? ASSIGNMENTS : quoted(style)}` : [],
    );
    return entries.length > 0 ? [this.#decorator('Format', listed('{', entries, '}'))] : [];
  }

  #pathArguments(): Argument[] {
    const [names, variables] = [parameterNames(), new Names()];
    return this.operation.parameters
      .filter((each) => each.in === 'path')
      .map(({ name: written, schema, style }) => {
        const name = names.take([camelCase(written), `${camelCase(written) || 'path'}Value`], written);
        const variable = variables.take(
          [/^\w[\w.-]*$/.test(written) ? written : '', name.replace(/\W/g, '') || 'value'],
          written,
        );
        this.#variables.set(written, variable);
        const decorators = [
          this.#decorator('Param', quoted(variable)),
          ...(style ? [this.#decorator('Format', quoted(style))] : []),
        ];
        return { decorators, name, type: this.#type(schema), isRequired: true };
      });
  }

  #template(): string {
    const { path, parameters } = this.operation;
    const pieces = path.split(PATH_VARIABLE).map((piece, position) => {
      if (position % 2 === 0) return fixedPath(piece);
      const {
        name,
        operator = '',
        explode,
      } = parameters.find((each) => each.in === 'path' && each.name === variableName(piece))!;
      return `{${operator}${this.#variables.get(name)}${explode ? '*' : ''}}`;
    });
    // A client refuses dot segments, and a server never sees them.
    let template = pieces.join('').replace(/\/(\.|%2e)(?=[/;?]|$)/gi, '');
    for (let before; before !== template;)
      [before, template] = [template, template.replace(/(\/[^/{}]*)?\/(\.|%2e){2}(?=[/;?]|$)/i, '')];
    return template || '/';
  }

  #bodyArgument(): Argument[] {
    const { body } = this.operation;
    if (!body) return [];
    const { kind, schema, styles } = body.content;
    const type =
      kind === 'binary'
        ? this.printers.types.binary(this.file)
        : kind === 'text'
          ? 'string'
          : this.#type(orParent(schema));
    const types = this.#fileTypes();
    const decorators = types ? [this.#decorator('Format', quoted(types))] : this.#formats([...styles]);
    return [{ decorators, name: 'body', type, isRequired: body.isRequired }];
  }

  /** The media types of a file that is the body, if the service takes several. */
  #fileTypes(): string | undefined {
    const { content, others = [] } = this.operation.body ?? {};
    const offered = content?.kind === 'binary' ? [content, ...others].filter(({ kind }) => kind === 'binary') : [];
    const ranges = [...new Set(offered.map(({ range }) => range))].filter((range) =>
      /^[\w.+*-]+\/[\w.+*-]+$/.test(range),
    );
    const first = ranges.find((range) => !range.includes('*'));
    return first && ranges.length > 1 ? [...new Set([first, ...ranges])].join(', ') : undefined;
  }

  #groupArguments(): Argument[] {
    return GROUPS.flatMap(({ place, name, decorator }) => {
      const own = this.operation.parameters.filter((each) => each.in === place);
      if (own.length === 0) return [];
      const decorators = [this.#decorator(decorator), ...this.#formats(own.map((each) => [each.name, each.style]))];
      return {
        decorators,
        name,
        type: this.#type({ kind: 'object', properties: own }),
        isRequired: own.some((each) => each.isRequired),
      };
    });
  }

  #headers(accept: string | undefined): string[] {
    const { content } = this.operation.body ?? {};
    // An object goes as JSON unasked, but text would not.
    const isImplied =
      content?.type === 'application/json' &&
      content.kind === 'json' &&
      leavesOf(content.schema).every(({ kind }) => kind === 'object' || kind === 'array');
    const lines = [
      content?.type && !isImplied && !this.#fileTypes() && `Content-Type: ${content.type}`,
      accept && `Accept: ${accept}`,
    ].filter((line) => typeof line === 'string');
    return lines.length > 0 ? [this.#decorator('Headers', lines.map(quoted).join(', '))] : [];
  }
}

export const printMethod = (...args: ConstructorParameters<typeof MethodPrinter>) => new MethodPrinter(...args).print();
