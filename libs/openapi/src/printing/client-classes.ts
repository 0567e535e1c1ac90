import type { Api, Operation } from '../model.js';
import { kebabCase, pascalCase } from './casing.js';
import type { DescriptionPrinter } from './descriptions.js';
import { printDocComment } from './doc-comment.js';
import { quote, quoteSetting } from './escaping.js';
import { indent, LINE_WIDTH, printList } from './layout.js';
import type { Method } from './method-plan.js';
import { printPathSetting } from './method-settings.js';
import { MethodPrinter, type PrintContext, type PrintedMethod } from './method.js';
import { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { RESERVED_NAMES, SourceFile } from './source-file.js';

/** The main class is stored under this tag. It gets every operation that does not go to the class of a tag. */
const MAIN_TAG = '';
/** This is the room that `@FeignClient(...)` leaves for its argument. */
const CLIENT_OPTIONS_WIDTH = LINE_WIDTH - 15;

interface ClientClass {
  readonly name: string;
  readonly file: SourceFile;
  readonly methods: PrintedMethod[];
}

/** Prints the `@FeignClient` classes, each in a file of its own: a main one and, with `--by-tag`, one for each tag. */
export class ClientClasses {
  readonly #classesByTag = new Map<string, ClientClass>();
  readonly #fileScope = new NameScope();

  /** Names the classes of all tags, even of those that `--tags` leaves out, so that the option changes no name. */
  constructor(
    private readonly api: Api,
    private readonly options: GenerateOptions,
    private readonly scope: NameScope,
  ) {
    this.#classesByTag.set(MAIN_TAG, this.#createClass(options.name));

    const tags = new Set(api.operations.flatMap((operation) => operation.tags));
    for (const tag of [...tags].sort()) {
      if (this.#hasOwnClass(tag)) this.#classesByTag.set(tag, this.#createClass(tag));
    }
  }

  /** Returns the tag whose class gets an operation, or an empty string for the main class. */
  tagOf(operation: Operation): string {
    const selectedTags = this.options.tags;
    const tag = selectedTags ? operation.tags.find((candidate) => selectedTags.includes(candidate)) : operation.tags[0];
    return tag !== undefined && this.#hasOwnClass(tag) ? tag : MAIN_TAG;
  }

  classNameOf(operation: Operation): string {
    return this.#classesByTag.get(this.tagOf(operation))!.name;
  }

  addMethod(method: Method, context: PrintContext): void {
    const client = this.#classesByTag.get(this.tagOf(method.operation))!;
    const printer = new MethodPrinter(client.name, client.file, context);
    client.methods.push(printer.print(method));
  }

  /** Prints the classes that have methods, and returns their files. If none has any, it prints the empty main class. */
  finish(descriptions: DescriptionPrinter | undefined): SourceFile[] {
    const clients = [...this.#classesByTag.values()].filter((client) => client.methods.length > 0);
    if (clients.length === 0) clients.push(this.#classesByTag.get(MAIN_TAG)!);

    for (const client of clients) this.#printClass(client, descriptions);
    return clients.map((client) => client.file);
  }

  /** A tag that is the client's own name shares the main class with the operations that have no tag. */
  #hasOwnClass(tag: string): boolean {
    if (!this.options.byTag || tag === MAIN_TAG) return false;
    return pascalCase(tag) !== pascalCase(this.options.name);
  }

  #createClass(label: string): ClientClass {
    const stem = pascalCase(label);
    const candidates = [`${stem || 'Api'}Client`, `${stem}TagClient`];
    const allowed = candidates.filter((candidate) => !RESERVED_NAMES.includes(candidate));
    const name = this.scope.take(allowed, label);

    const fileName = this.#fileScope.take([kebabCase(label) || 'api'], label);
    return { name, file: new SourceFile(`${fileName}.client`), methods: [] };
  }

  #printClass({ name, file, methods }: ClientClass, descriptions: DescriptionPrinter | undefined): void {
    const comment = printDocComment({ doc: this.api.title });
    const decorators = [file.decorator('FeignClient', printClientOptions(this.api, this.options))];
    if (descriptions) {
      decorators.push(file.decorator('Typed', file.importValue(descriptions.file, descriptions.declareClass(name))));
    }
    const members = methods.map((method) => method.code).join('\n\n');
    const body = methods.length > 0 ? `{\n${indent(members)}\n}` : '{}';
    file.blocks.push(`${comment}${decorators.join('\n')}\nexport abstract class ${name} ${body}`);

    const typeAliases = methods.flatMap((method) => method.typeAliases);
    if (typeAliases.length > 0) file.blocks.push(typeAliases.join('\n'));
  }
}

function printClientOptions({ server }: Api, { name, int64, preset }: GenerateOptions): string {
  const entries = [`name: ${quote(name)}`];

  if (server?.startsWith('/')) {
    entries.push(printPathSetting(server));
  } else if (server) {
    entries.push(`url: ${quoteSetting(server)}`);
  }

  const settings: string[] = [];
  if (preset) settings.push(`preset: ${quote(preset)}`);
  // A preset has its own default for `bigIntegers`, so beside one even `number` is written out.
  if (preset || int64 !== 'number') settings.push(`bigIntegers: ${quote(int64)}`);
  if (settings.length > 0) entries.push(`configuration: { ${settings.join(', ')} }`);

  return printList('{', entries, '}', CLIENT_OPTIONS_WIDTH);
}
