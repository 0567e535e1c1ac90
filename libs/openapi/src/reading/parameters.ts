import { mediaTypeOf } from '#feign/http/media-type.js';
import type { Parameter } from '../model.js';
import { mayBe, STRING } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';
import { findPathVariables, variableName } from './path-variables.js';
import type { SchemaReader } from './schemas.js';
import { readOpenApiStyle, readSwaggerStyle } from './styles.js';

/** Matches what HTTP allows as the name of a header or a cookie. */
const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
/** The client writes these headers itself, so they are no parameters of its methods. */
const CLIENT_HEADERS = new Set(['accept', 'content-type', 'content-length']);
/** In a client's path template, this operator leaves the slashes of a value unencoded. */
const KEEP_SLASHES_OPERATOR = '*';

/** Reads the path, query, header and cookie parameters of operations, in Swagger 2.0 and in OpenAPI 3. */
export class ParameterReader {
  readonly #isSwagger: boolean;

  constructor(
    root: DocumentNode,
    private readonly documents: Documents,
    private readonly schemas: SchemaReader,
  ) {
    this.#isSwagger = root.has('swagger');
  }

  /** Returns undefined for a parameter that is invalid, belongs to the body, or is written by the client itself. */
  read(node: DocumentNode): Parameter | undefined {
    const name = node.text('name');
    const location = node.text('in');
    const belongsToBody = this.#isSwagger && (location === 'body' || location === 'formData');
    if (belongsToBody) return undefined;

    if (!name || !isLocation(location) || !isValidName(name, location)) {
      this.documents.warn(node, 'the parameter has no usable name or place, and is left out');
      return undefined;
    }
    if (location === 'header' && CLIENT_HEADERS.has(name.toLowerCase())) return undefined;

    // A parameter has a `content` or a `schema`. In Swagger 2.0, it is its own schema.
    const [content] = node.all('content');
    const isOwnSchema = node.has('type') && !node.has('schema');
    const directSchema = isOwnSchema ? node : node.at('schema');
    const schemaNode = content ? this.documents.resolve(content).at('schema') : directSchema;
    const property = this.schemas.readAsProperty(node, schemaNode);

    // Credentials come from the client's settings, so a caller may pass its own, but need not.
    const isAuthorization = location === 'header' && name.toLowerCase() === 'authorization';
    const parameter: Parameter = {
      ...property,
      hasDefault: directSchema.has('default'),
      in: location,
      isRequired: property.isRequired && !isAuthorization,
    };

    if (content) {
      const isJson = mediaTypeOf(content.key).kind === 'json';
      return { ...parameter, style: isJson ? 'json' : undefined };
    }
    if (location === 'path') return withPathStyle(parameter, node);

    const style = this.#isSwagger ? readSwaggerStyle(node) : readOpenApiStyle(node, location, property.schema);
    const isMeaningless = style === 'exploded' && location !== 'query';
    return { ...parameter, style: isMeaningless ? undefined : style };
  }

  /** Returns one parameter for each variable of the path, in the path's order, and warns where the two do not match. */
  matchPathVariables(path: string, parameters: readonly Parameter[], operation: DocumentNode): Parameter[] {
    const pathParameters = parameters.filter((parameter) => parameter.in === 'path');
    const variablesByName = new Map(findPathVariables(path).map((variable) => [variableName(variable), variable]));

    for (const { name } of pathParameters) {
      if (variablesByName.has(variableName(name))) continue;
      this.documents.warn(operation, `its path has no variable for the parameter '${name}', which is left out`);
    }

    const matched: Parameter[] = [];
    for (const [name, variable] of variablesByName) {
      let described = pathParameters.find((parameter) => variableName(parameter.name) === name);
      // In a path such as `/search?q={q}`, a variable may be described as a query parameter.
      if (!described && path.includes('?')) described = parameters.find((parameter) => parameter.name === name);
      if (!described) {
        this.documents.warn(operation, `it does not describe the path variable '${name}', which is taken for a string`);
      }

      const base = described ?? { schema: STRING, pointer: operation.pointer };
      // The path overrides the description here: whatever was declared, the variable is a required path parameter.
      const parameter: Parameter = { ...base, name, in: 'path', isRequired: true };
      // A variable such as `{Key+}` keeps its slashes.
      const hasModifier = variable !== name;
      matched.push(hasModifier ? { ...parameter, operator: KEEP_SLASHES_OPERATOR } : parameter);
    }
    return matched;
  }
}

function isLocation(value: string | undefined): value is Parameter['in'] {
  return value === 'path' || value === 'query' || value === 'header' || value === 'cookie';
}

function isValidName(name: string, location: Parameter['in']): boolean {
  const mustBeToken = location === 'header' || location === 'cookie';
  return !mustBeToken || HTTP_TOKEN.test(name);
}

function withPathStyle(parameter: Parameter, node: DocumentNode): Parameter {
  const isStructured = mayBe(parameter.schema, 'array') || mayBe(parameter.schema, 'object');
  const style = readSwaggerStyle(node);
  return {
    ...parameter,
    operator: readPathOperator(node),
    explode: isStructured && node.flag('explode'),
    // A path joins a list with commas by default.
    style: style === 'csv' || style === 'exploded' ? undefined : style,
  };
}

function readPathOperator(node: DocumentNode): string {
  const style = node.text('style');
  if (style === 'label') return '.';
  if (style === 'matrix') return ';';

  const keepsSlashes =
    node.flag('x-ms-skip-url-encoding') ?? node.flag('x-multi-segment') ?? node.flag('allowReserved');
  return keepsSlashes ? KEEP_SLASHES_OPERATOR : '';
}
