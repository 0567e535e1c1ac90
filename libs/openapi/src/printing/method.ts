import { mediaTypeOf } from '#feign/http/media-type.js';
import {
  type Direction,
  leavesOf,
  type Operation,
  type Schema,
  STRING,
  type Style,
  unionOf,
  UNKNOWN,
} from '../model.js';
import { PATH_VARIABLE, variableName } from '../reading/operations.js';
import type { ErrorPrinter } from './errors.js';
import { camelCase, Names, parameterNames } from './names.js';
import type { SourceFile } from './source-file.js';
import { docComment, listed, plainQuoted, quoted, valueKey, WIDTH } from './text.js';
import type { TypePrinter } from './types.js';
import type { ZodPrinter } from './zod.js';

export interface Printers {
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

/** A path's fixed text, with nothing left that a template or a placeholder would read. */
export function fixedPath(text: string): string {
  const encoded = Buffer.from(text)
    .toString()
    .replace(/[^\w.~!$&'()*+,;=:@/?%[\]-]+/g, encodeURIComponent);
  return encoded.replace(/%(?![\da-f]{2})/gi, '%25');
}

/** Prints one operation as a method. */
class MethodPrinter {
  /** The name of each path parameter's variable in the template. */
  readonly #variables = new Map<string, string>();

  constructor(
    private readonly operation: Operation,
    private readonly name: string,
    private readonly file: SourceFile,
    private readonly printers: Printers,
  ) {}

  print(): string {
    const { operation, file } = this;
    const all = [...this.#pathArguments(), ...this.#bodyArgument(), ...this.#groupArguments()];
    all.push({ decorators: [this.#decorator('CallOptions')], name: 'options', type: 'CallOptions', isRequired: false });
    const parameters = all.map(({ decorators, name, type, isRequired }, index) => {
      const mayBeLeftOut = all.slice(index).every((each) => !each.isRequired);
      return [
        ...decorators,
        mayBeLeftOut ? `${name}?: ${type}` : `${name}: ${type}${isRequired ? '' : ' | undefined'}`,
      ].join(' ');
    });
    const result = this.#result();
    const throws = this.printers.errors.entriesFor(operation, file);
    const decorators = [
      this.#decorator('RequestLine', plainQuoted(`${operation.verb} ${this.#template()}`)),
      ...this.#headers(result.accept),
      ...this.#settings(),
      ...result.decorators,
      ...(throws.length > 0 ? [this.#decorator('Throws', listed('{', throws, '}'))] : []),
    ];
    const others =
      operation.body?.types.filter((type) => type !== operation.body!.content.type && !type.includes('*')) ?? [];
    const notes = others.length > 0 ? [`The service also takes ${others.join(', ')}.`] : [];
    const end = `: ${result.type} {`;
    const signature = listed(`${this.name}(`, parameters, ')', WIDTH - 2 - end.split('\n')[0]!.length) + end;
    const call = `return ${file.library('remote')}(${all.map(({ name }) => name).join(', ')});`;
    return `${docComment(operation, ...notes)}${decorators.join('\n')}\n${signature}\n  ${call}\n}`;
  }

  #decorator(name: string, argument = ''): string {
    return `@${this.file.library(name)}(${argument})`;
  }

  #type(schema: Schema, direction: Direction = 'request'): string {
    return this.printers.types.print(schema, direction, this.file);
  }

  #formats(styles: readonly (readonly [string, Style | undefined])[]): string[] {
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
        // An id that a reply gave as text goes into a path as it is.
        const isExactText =
          this.printers.types.int64 === 'string' && leavesOf(schema).some(({ kind }) => kind === 'int64');
        return {
          decorators,
          name,
          type: this.#type(isExactText ? unionOf([schema, STRING]) : schema),
          isRequired: true,
        };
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
      kind === 'binary' ? this.printers.types.binary(this.file) : kind === 'text' ? 'string' : this.#type(schema);
    return [{ decorators: this.#formats([...styles]), name: 'body', type, isRequired: body.isRequired }];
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
      content?.type && !isImplied && `Content-Type: ${content.type}`,
      accept && `Accept: ${accept}`,
    ].filter((line) => typeof line === 'string');
    return lines.length > 0 ? [this.#decorator('Headers', lines.map(quoted).join(', '))] : [];
  }

  #settings(): string[] {
    const { isPublic, server, body, verb, successes } = this.operation;
    const isMislabelled = successes.some(
      ({ content }) => content?.kind === 'json' && content.type && mediaTypeOf(content.type).kind !== 'json',
    );
    const entries = [
      isPublic && "auth: 'none'",
      server && `${server.startsWith('/') ? 'path' : 'url'}: ${plainQuoted(server)}`,
      body && verb === 'GET' && 'allowGetBody: true',
      isMislabelled && "responseType: 'json'",
    ].filter((entry) => typeof entry === 'string');
    return entries.length > 0 ? [this.#decorator('MethodSettings', listed('{', entries, '}'))] : [];
  }

  #checked(schema: Schema): string[] {
    const { zod } = this.printers;
    return zod && schema.kind !== 'unknown'
      ? [this.#decorator('Returns', this.file.use(zod.file, zod.declare(schema, this.name)))]
      : [];
  }

  #result(): { type: string; decorators: string[]; accept?: string } {
    const { successes } = this.operation;
    const main = successes.find(({ content }) => content?.kind === 'json') ?? successes.find(({ content }) => content);
    if (!main?.content) return { type: successes.length > 0 ? 'Promise<void>' : 'Promise<unknown>', decorators: [] };
    const { kind, type: mediaType, schema } = main.content;
    const accept = mediaType === 'application/json' && main.types.length === 1 ? undefined : mediaType;
    const promised = (type: string): string =>
      `Promise<${type}${type === 'unknown' || successes.every(({ content }) => content) ? '' : ' | undefined'}>`;

    if (kind === 'events' || kind === 'lines') {
      const [list, other] = leavesOf(schema);
      const element = list?.kind === 'array' && !other ? list.items : schema;
      // Such a schema tells of the whole stream's text, and not of its elements.
      const known = leavesOf(element).some((leaf) => leaf.kind === 'string' || leaf.kind === 'binary')
        ? UNKNOWN
        : element;
      return {
        type: `${this.file.library('FeignStream')}<${this.#type(known, 'reply')}>`,
        decorators: [this.#decorator('Stream'), ...this.#checked(known)],
        accept,
      };
    }
    if (kind === 'binary')
      return { type: promised('Buffer'), decorators: [this.#decorator('Returns', 'Buffer')], accept };
    const whole = unionOf(
      successes.flatMap(({ content }) =>
        !content ? [] : content.kind === 'json' ? content.schema : content.kind === 'text' ? STRING : UNKNOWN,
      ),
    );
    if (kind === 'text' || whole.kind === 'string')
      return { type: promised('string'), decorators: [this.#decorator('Returns', 'String')], accept };
    return { type: promised(this.#type(whole, 'reply')), decorators: this.#checked(whole), accept };
  }
}

export const printMethod = (...args: ConstructorParameters<typeof MethodPrinter>): string =>
  new MethodPrinter(...args).print();
