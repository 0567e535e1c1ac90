import type { ApiResponse, Content, Operation } from '../model.js';
import { leavesOf, type Schema, streamElementOf, STRING, unionOf, UNKNOWN } from '../schema.js';
import type { Method } from './method-plan.js';
import type { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';
import { findMainResponse } from './variants.js';
import type { ZodPrinter } from './zod.js';

/** What a method returns, and how it asks for that. */
export interface Result {
  readonly kind: 'nothing' | 'value' | 'stream';
  readonly type: string;
  readonly decorators: string[];
  /** What `@Typed` checks the result, or each element of a stream, against. Undefined if it is not checked. */
  readonly checked?: Schema | 'void';
  /** The service may send no body. */
  readonly isOptional?: boolean;
  /** This is the value of the `Accept` header, if the method needs one. */
  readonly accept?: string;
}

const BYTES: Schema = { kind: 'bytes' };

/** A schema of one of these kinds describes the text of a whole stream, and not its elements. */
const WHOLE_TEXT_KINDS = new Set<Schema['kind']>(['string', 'binary']);
/** An event's data is parsed only if it is an object or an array, so these kinds would arrive as text. */
const UNPARSED_EVENT_KINDS = new Set<Schema['kind']>(['number', 'int64', 'boolean']);

/** Prints the return type of one method, and the decorators that go with it. */
export class ResultPrinter {
  readonly #alwaysHasBody: boolean;

  constructor(
    private readonly method: Method,
    private readonly file: SourceFile,
    private readonly printers: { readonly types: TypePrinter; readonly zod: ZodPrinter | undefined },
  ) {
    this.#alwaysHasBody = method.operation.successes.every((response) => response.content !== undefined);
  }

  print(): Result {
    const { operation } = this.method;
    const response = findMainResponse(operation);
    if (!response?.content) {
      if (neverHasBody(operation)) return { kind: 'nothing', type: 'Promise<void>', decorators: [], checked: 'void' };
      return { kind: 'nothing', type: 'Promise<unknown>', decorators: [] };
    }

    const { content } = response;
    const isStream = content.kind === 'events' || content.kind === 'lines';
    const result = isStream ? this.#printStream(content) : this.#printValue(content);
    const accept = chooseAccept(content, response.types);
    const file = operation.successes.find((other) => other !== response && other.content?.kind === 'binary')?.content;
    const acceptsFileToo = accept && file && content.kind === 'json';
    return { ...result, accept: acceptsFileToo ? `${accept}, ${file.type ?? '*/*'}` : accept };
  }

  #printStream(content: Content): Result {
    const { file } = this;
    const element = elementSchemaOf(content);
    const elementType = this.printers.types.print(element, 'response', file);

    return {
      kind: 'stream',
      type: `${file.importLibrary('FeignStream')}<${elementType}>`,
      decorators: [file.decorator('Stream'), ...this.#printValidation(element, { isRequired: false })],
      checked: element,
    };
  }

  #printValue(content: Content): Result {
    if (this.method.isDownload) {
      const readable = this.file.importLibrary('Readable');
      return this.#promiseOf(readable, [this.#printReturns(readable, { isRequired: false })]);
    }
    if (content.kind === 'binary') {
      return this.#promiseOf('Buffer', [this.#printReturns('Buffer', { isRequired: false })]);
    }

    const isRequired = this.#alwaysHasBody;
    const schema = unionOfBodies(this.method.operation.successes);
    const isPlainString = schema.kind === 'string' && !this.printers.types.isDate(schema);
    if (content.kind === 'text' || isPlainString) {
      return this.#promiseOf('string', [this.#printReturns('String', { isRequired })]);
    }

    const type = this.printers.types.print(schema, 'response', this.file);
    const result = this.#promiseOf(type, this.#printValidation(schema, { isRequired }));
    return { ...result, checked: schema, isOptional: !isRequired };
  }

  #promiseOf(type: string, decorators: string[]): Result {
    const needsUndefined = !this.#alwaysHasBody && type !== 'unknown';
    const valueType = needsUndefined ? `${type} | undefined` : type;
    return { kind: 'value', type: `Promise<${valueType}>`, decorators };
  }

  /** Returns a `@Returns` with a zod schema, or no decorator without `--zod` or if any value is allowed. */
  #printValidation(schema: Schema, options: { isRequired: boolean }): string[] {
    const { zod } = this.printers;
    if (!zod || schema.kind === 'unknown') return [];

    const name = zod.declareResult(schema, this.method.uniqueName);
    return [this.#printReturns(this.file.importValue(zod.file, name), options)];
  }

  #printReturns(target: string, options: { isRequired: boolean }): string {
    return this.file.decorator('Returns', options.isRequired ? `${target}, { required: true }` : target);
  }
}

function neverHasBody({ verb, successes }: Operation): boolean {
  if (successes.length === 0) return false;
  return verb === 'HEAD' || successes.every(({ status }) => status === '204' || status === '205');
}

function chooseAccept(content: Content, offeredTypes: readonly string[]): string | undefined {
  const offersOnlyJson = content.type === 'application/json' && offeredTypes.length === 1;
  if (offersOnlyJson) return undefined;
  if (content.type !== undefined) return content.type;
  return content.kind === 'binary' ? '*/*' : undefined;
}

/** Returns the schema of what a stream yields. It is unknown if the elements would not arrive as they are described. */
function elementSchemaOf(stream: Content): Schema {
  const element = streamElementOf(stream.schema);
  for (const { kind } of leavesOf(element)) {
    if (WHOLE_TEXT_KINDS.has(kind)) return UNKNOWN;
    if (stream.kind === 'events' && UNPARSED_EVENT_KINDS.has(kind)) return UNKNOWN;
  }
  return element;
}

function unionOfBodies(responses: readonly ApiResponse[]): Schema {
  const contents = responses.map((response) => response.content).filter((content) => content !== undefined);
  return unionOf(contents.map(decodedSchemaOf));
}

function decodedSchemaOf(content: Content): Schema {
  if (content.kind === 'json') return content.schema;
  if (content.kind === 'binary') return BYTES;
  return content.kind === 'text' ? STRING : UNKNOWN;
}
