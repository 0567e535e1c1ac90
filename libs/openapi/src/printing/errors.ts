import type { ApiResponse, Content, Operation } from '../model.js';
import type { NamedSchema, Schema } from '../schema.js';
import { pascalCase } from './casing.js';
import { quote } from './escaping.js';
import { compareNames } from './layout.js';
import type { NameScope } from './name-scope.js';
import { RESERVED_NAMES, SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';

/** An error response whose body is JSON of a known type. Only these get a class. */
type TypedResponse = ApiResponse & { readonly content: Content };

/** Responses share a class if they have the same named schema, or else the same pointer. */
type ClassKey = NamedSchema | string;

/** Prints `errors.ts`, which has an error class for each type of error body. */
export class ErrorPrinter {
  readonly file = new SourceFile('errors');
  readonly #classNames = new Map<ClassKey, string>();
  readonly #aliasesByClassName = new Map<string, string>();
  /** Maps the name of each class that a printed method uses to the schema of its body. */
  readonly #usedClasses = new Map<string, Schema>();

  /** @param methodNames Includes the operations that `--tags` leaves out, so that `--tags` changes no class's name. */
  constructor(
    methodNames: ReadonlyMap<Operation, string>,
    private readonly scope: NameScope,
    private readonly types: TypePrinter,
  ) {
    // The classes that are named after a schema choose their names first.
    for (const operation of methodNames.keys()) {
      for (const { content } of withClasses(operation)) {
        if (content.schema.kind === 'ref') this.#nameAfterSchema(content.schema.target);
      }
    }

    for (const [operation, methodName] of methodNames) {
      for (const response of withClasses(operation)) {
        if (response.content.schema.kind !== 'ref') this.#nameAfterResponse(response, methodName);
      }
    }
  }

  /** Returns the entries of an operation's `@Throws`, such as `404: NotFoundError`, and imports their classes. */
  printThrowsEntries(operation: Operation, file: SourceFile): string[] {
    const typedStatuses = operation.errors.filter(isTyped).map((response) => response.status);
    const entries: string[] = [];

    const { formerError } = operation;
    if (formerError && isTyped(formerError)) {
      this.#usedClasses.set(this.#classNames.get(classKeyOf(formerError))!, formerError.content.schema);
    }

    for (const response of operation.errors) {
      const { status } = response;
      const statusKey = status.endsWith('xx') ? quote(status) : status;
      const statusRange = `${status[0]}xx`;
      const fallsUnderWiderEntry = typedStatuses.includes('default') || typedStatuses.includes(statusRange);

      if (isTyped(response)) {
        const className = this.#classNames.get(classKeyOf(response))!;
        this.#usedClasses.set(className, response.content.schema);
        entries.push(`${statusKey}: ${file.importValue(this.file, className)}`);
      } else if (fallsUnderWiderEntry) {
        // Without an entry of its own, this status would get the class of `default` or `4xx`, whose body type is wrong
        // for it.
        entries.push(`${statusKey}: ${file.importLibrary('FeignResponseError')}`);
      }
    }
    return entries;
  }

  /** Adds the classes that the printed methods use to the file. */
  finish(): void {
    for (const className of [...this.#usedClasses.keys()].sort(compareNames)) {
      const baseClass = this.file.importLibrary('FeignResponseError');
      const bodyType = this.types.print(this.#usedClasses.get(className)!, 'response', this.file);
      this.file.blocks.push(`export class ${className} extends ${baseClass}<${bodyType}> {}`);

      const alias = this.#aliasesByClassName.get(className);
      if (alias) this.file.blocks.push(`export { ${className} as ${alias} };`);
    }
  }

  #nameAfterSchema(named: NamedSchema): void {
    if (this.#classNames.has(named)) return;

    const className = this.#takeClassName(this.types.names.nameOf(named.base ?? named));
    this.#classNames.set(named, className);

    const typeAlias = this.types.names.aliasOf(named);
    if (typeAlias) this.#aliasesByClassName.set(className, this.#takeClassName(typeAlias));
  }

  #nameAfterResponse(response: ApiResponse, methodName: string): void {
    if (this.#classNames.has(response.pointer)) return;

    // A response that several operations share has a name of its own, such as `NotFound`.
    const sharedName = pascalCase(response.sharedName ?? '');
    const base = sharedName || pascalCase(`${methodName} ${response.status}`);
    this.#classNames.set(response.pointer, this.#takeClassName(base));
  }

  /** Takes `ProblemError` for `Problem`, and `ApiResponseError` for `ApiError`, if those names are free. */
  #takeClassName(base: string): string {
    const preferred = base.endsWith('Error')
      ? [`${base.slice(0, -'Error'.length)}ResponseError`]
      : [`${base}Error`, `${base}ResponseError`];
    const allowed = preferred.filter((name) => !RESERVED_NAMES.includes(name));
    return this.scope.take([...allowed, `${base}Failure`], base);
  }
}

function withClasses({ errors, formerError }: Operation): TypedResponse[] {
  return (formerError ? [...errors, formerError] : errors).filter(isTyped);
}

function isTyped(response: ApiResponse): response is TypedResponse {
  return response.content?.kind === 'json' && response.content.schema.kind !== 'unknown';
}

function classKeyOf(response: TypedResponse): ClassKey {
  const { schema } = response.content;
  return schema.kind === 'ref' ? schema.target : response.pointer;
}
