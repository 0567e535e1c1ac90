import { unescape } from 'node:querystring';
import type { ParameterMetadata } from '#feign/contract/metadata.js';
import type { Expression } from '#feign/request/expression.js';
import { parseTemplate } from '#feign/request/uri-template.js';
import type { ClientMethod } from './client-method.js';
import type { DeclaredValue } from './declared-types.js';

export type Location = 'query' | 'header' | 'cookie';

/** A query parameter, header or cookie that a client's method sends. */
export interface SentParameter {
  readonly name: string;
  readonly kind?: DeclaredValue['kind'];
  readonly isOptional?: boolean;
  /** Says how a list or an object is written. It is undefined if the value cannot be one. */
  readonly style?: string;
  /** It comes from the client's settings, which apply to all methods. */
  readonly isDefault?: boolean;
  /**
   * It is a field of an object argument. The object's type may be shared with other methods, so callers may never set
   * it.
   */
  readonly isField?: boolean;
}

const KINDS_BY_CLASS = new Map<unknown, DeclaredValue['kind']>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [Array, 'array'],
]);
const SCALAR_KINDS = new Set<DeclaredValue['kind']>(['string', 'number', 'boolean']);

/** Finds out what a method sends in one location: from its arguments, its settings and its decorators. */
export class SentParameters {
  constructor(
    private readonly method: ClientMethod,
    private readonly location: Location,
  ) {}

  list(): SentParameter[] {
    const sent: SentParameter[] = [];

    for (const argument of this.#findArguments()) {
      if (argument.name !== undefined) {
        sent.push(this.#describeArgument(argument, argument.name));
      } else {
        sent.push(...this.#describeFields(argument));
      }
    }
    for (const name of this.#findDefaultNames()) sent.push({ name, isDefault: true });

    if (this.location === 'header') {
      for (const [name] of this.method.metadata.headers) sent.push({ name });
    }
    if (this.location === 'query') {
      for (const piece of parseTemplate(this.method.template!).query) sent.push(...this.#describeQueryPiece(piece));
    }
    return sent;
  }

  /** Returns an object argument whose fields are not known, and which may therefore send any name. */
  findOpaqueObject(): ParameterMetadata | undefined {
    return this.#findArguments().find((argument) => argument.name === undefined && !this.#findFields(argument));
  }

  /** Returns how a list or an object is written with a `@Format`, or without one if `format` is undefined. */
  styleOf(format: unknown): string {
    const formatName = nameOfFormat(format);
    if (formatName !== undefined) return formatName;
    if (this.location === 'query') return this.method.settings.collectionFormat;
    return this.location === 'header' ? 'csv' : 'exploded';
  }

  #findArguments(): ParameterMetadata[] {
    return this.method.parameters.filter((parameter) => parameter.kind === this.location);
  }

  #findDefaultNames(): string[] {
    const { defaultQueryParameters, defaultRequestHeaders, propagateHeaders } = this.method.settings;
    if (this.location === 'cookie') return [];
    if (this.location === 'query') return Object.keys(defaultQueryParameters ?? {});

    const defaultHeaders = Object.keys(defaultRequestHeaders ?? {});
    return propagateHeaders ? [...defaultHeaders, ...propagateHeaders] : defaultHeaders;
  }

  #describeArgument(argument: ParameterMetadata, name: string): SentParameter {
    const { index, format, expander } = argument;
    const declared = this.method.declared?.parameters[index];
    const kind = declared ? declared.kind : KINDS_BY_CLASS.get(this.method.parameterClasses[index]);

    // A scalar, or the text from an expander, is sent as it is and so has no style. If the service expects a list, the
    // caller is taken to have joined it.
    const isSentAsText = format === undefined && (expander || SCALAR_KINDS.has(kind));
    const isConverted = expander || format;
    const isRequired = argument.required ?? !declared?.isOptional;

    return {
      name,
      style: isSentAsText ? undefined : this.styleOf(format),
      kind: isConverted ? undefined : kind,
      isOptional: !isRequired && argument.defaultValue === undefined,
    };
  }

  /** Returns the fields of an object argument, if they are known. A `queryMapEncoder` may send quite different ones. */
  #findFields(object: ParameterMetadata): DeclaredValue['fields'] {
    if (this.location === 'query' && this.method.settings.queryMapEncoder) return undefined;
    return this.method.declared?.parameters[object.index]?.fields;
  }

  #describeFields(object: ParameterMetadata): SentParameter[] {
    const fields = this.#findFields(object) ?? [];
    const isObjectOptional = this.method.declared?.parameters[object.index]?.isOptional;

    return [...fields].map(([name, field]) => {
      const format = formatOfField(object, name);
      const isSentAsText = format === undefined && SCALAR_KINDS.has(field.kind);
      return {
        name,
        style: isSentAsText ? undefined : this.styleOf(format),
        kind: format ? undefined : field.kind,
        isOptional: isObjectOptional || field.isOptional,
        isField: true,
      };
    });
  }

  /** Describes what stands between two `&`s in the template's query: `name=value`, `name={variable}` or `{?a,b}`. */
  #describeQueryPiece(piece: readonly (string | Expression)[]): SentParameter[] {
    const start = piece[0]!;
    if (typeof start !== 'string') return start.variables.map((variable) => this.#describeQueryVariable(variable));

    const name = unescape(start.split('=', 1)[0]!);
    const value = piece[1];
    const argument = typeof value === 'object' ? this.#findNamedArgument(value.variables[0]!.name) : undefined;
    return [argument ? this.#describeArgument(argument, name) : { name }];
  }

  /** In an expression such as `{?a,b*}`, the template decides how a list is written, and not `collectionFormat`. */
  #describeQueryVariable({ name, explode }: Expression['variables'][number]): SentParameter {
    const argument = this.#findNamedArgument(name);
    if (!argument) return { name };

    const sent = this.#describeArgument(argument, name);
    if (!sent.style) return sent;

    const templateStyle = explode ? 'exploded' : 'csv';
    return { ...sent, style: nameOfFormat(argument.format) ?? templateStyle };
  }

  #findNamedArgument(name: string): ParameterMetadata | undefined {
    return this.method.parameters.find((parameter) => parameter.name === name);
  }
}

/** The `@Format` of an object argument has a format for each field, or one for all of them. */
export function formatOfField({ format }: ParameterMetadata, name: string): unknown {
  if (typeof format !== 'object') return format;
  return new Map(Object.entries(format)).get(name);
}

function nameOfFormat(format: unknown): string | undefined {
  if (typeof format === 'function') return 'custom';
  return typeof format === 'string' ? format : undefined;
}
