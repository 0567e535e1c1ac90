import type { Api, Content, RequestBody } from '../model.js';
import { leavesOf } from '../schema.js';
import { type Argument, ArgumentPrinter, listFileTypes } from './arguments.js';
import { pascalCase } from './casing.js';
import type { DescriptionPrinter } from './descriptions.js';
import { printDocComment } from './doc-comment.js';
import type { ErrorPrinter } from './errors.js';
import { quote, quoteSetting } from './escaping.js';
import { LINE_WIDTH, printList } from './layout.js';
import type { Method } from './method-plan.js';
import { printMethodSettings } from './method-settings.js';
import type { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { printPathTemplate } from './path-template.js';
import { type Result, ResultPrinter } from './result.js';
import type { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';
import type { ZodPrinter } from './zod.js';

/** A method is indented by two columns within its class. */
const METHOD_WIDTH = LINE_WIDTH - 2;

/** What the printing of all methods shares. */
export interface PrintContext {
  readonly api: Api;
  readonly options: GenerateOptions;
  /** This scope holds the names of all exported types and classes. */
  readonly scope: NameScope;
  readonly types: TypePrinter;
  readonly errors: ErrorPrinter;
  readonly zod: ZodPrinter | undefined;
  readonly descriptions: DescriptionPrinter | undefined;
}

export interface PrintedMethod {
  readonly code: string;
  /** These declarations name the types of the method's body, query and result. */
  readonly typeAliases: string[];
}

/** Prints the methods of one client class. */
export class MethodPrinter {
  constructor(
    private readonly className: string,
    private readonly file: SourceFile,
    private readonly context: PrintContext,
  ) {}

  print(method: Method): PrintedMethod {
    const { file, context } = this;
    const { operation } = method;

    const argumentPrinter = new ArgumentPrinter(file, context.types);
    const args = argumentPrinter.print(operation);
    const template = printPathTemplate(operation, argumentPrinter.templateVariables);
    const result = new ResultPrinter(method, file, context).print();
    context.descriptions?.addMethod(this.className, method.name, result);

    const argumentNames = args.map((argument) => argument.name);
    const lines = [
      ...this.#printDecorators(method, template, result),
      printSignature(method.name, args, result.type),
      `  return ${file.importLibrary('remote')}(${argumentNames.join(', ')});`,
      '}',
    ];
    return {
      code: printDocComment(operation) + lines.join('\n'),
      typeAliases: this.#printTypeAliases(method, args, result),
    };
  }

  #printDecorators({ operation }: Method, template: string, result: Result): string[] {
    const { file, context } = this;
    const decorators = [file.decorator('RequestLine', quoteSetting(`${operation.verb} ${template}`))];

    const headers: string[] = [];
    const contentType = findExplicitContentType(operation.body);
    if (contentType) headers.push(`Content-Type: ${contentType}`);
    if (result.accept) headers.push(`Accept: ${result.accept}`);
    if (headers.length > 0) decorators.push(file.decorator('Headers', headers.map(quote).join(', ')));

    const settings = printMethodSettings(operation, context.api, context.options);
    if (settings.length > 0) decorators.push(file.decorator('MethodSettings', printList('{', settings, '}')));

    decorators.push(...result.decorators);

    const throws = context.errors.printThrowsEntries(operation, file);
    if (throws.length > 0) decorators.push(file.decorator('Throws', printList('{', throws, '}')));

    return decorators;
  }

  /** The aliases are derived from the method's signature, so that no type is written twice. */
  #printTypeAliases(method: Method, args: readonly Argument[], result: Result): string[] {
    const methodType = `${this.className}[${quote(method.name)}]`;
    const aliases: string[] = [];

    const addAlias = (suffix: string, type: string): void => {
      const name = this.context.scope.take([pascalCase(`${method.uniqueName} ${suffix}`)], method.uniqueName);
      aliases.push(`export type ${name} = ${type};`);
    };

    for (const [index, { name }] of args.entries()) {
      if (name === 'body' || name === 'query') {
        addAlias(name, `Exclude<Parameters<${methodType}>[${index}], undefined>`);
      }
    }

    if (result.kind === 'value') {
      addAlias('reply', `Awaited<ReturnType<${methodType}>>`);
    } else if (result.kind === 'stream') {
      addAlias('reply', `ReturnType<${methodType}> extends AsyncIterable<infer Item> ? Item : never`);
    }
    return aliases;
  }
}

/** Prints a method's signature, up to its opening brace. */
function printSignature(name: string, args: readonly Argument[], returnType: string): string {
  const lastRequiredIndex = args.findLastIndex((argument) => argument.isRequired);

  const parameters = args.map((argument, index) => {
    const start = [...argument.decorators, argument.name].join(' ');
    if (argument.isRequired) return `${start}: ${argument.type}`;
    // TypeScript allows no `?` before a required parameter.
    if (index < lastRequiredIndex) return `${start}: ${argument.type} | undefined`;
    return `${start}?: ${argument.type}`;
  });

  const end = `: ${returnType} {`;
  const firstLineOfEnd = end.split('\n')[0]!;
  return printList(`${name}(`, parameters, ')', METHOD_WIDTH - firstLineOfEnd.length) + end;
}

/** Returns the body's media type, unless the client would send that type even without a `Content-Type` header. */
function findExplicitContentType(body: RequestBody | undefined): string | undefined {
  if (!body || isJsonByDefault(body.content)) return undefined;

  const isChosenByFormat = listFileTypes(body) !== undefined;
  return isChosenByFormat ? undefined : body.content.type;
}

/** A client sends an object or an array as JSON by default, but not a text. */
function isJsonByDefault(content: Content): boolean {
  if (content.kind !== 'json' || content.type !== 'application/json') return false;
  return leavesOf(content.schema).every((leaf) => leaf.kind === 'object' || leaf.kind === 'array');
}
