import type { Api, ApiResponse, Content } from '../model.js';
import {
  intersectionOf,
  isBlankObject,
  NULL,
  type Property,
  type Schema,
  type Tuple,
  unionOf,
  UNKNOWN,
} from '../schema.js';

/**
 * Implements `--zod lenient`: the schemas of successful responses also accept values that real services send although
 * their description forbids them. The named schemas are changed in place.
 */
export function loosenApi(api: Api): Api {
  for (const named of api.schemas) named.schema = loosen(named.schema);

  const operations = api.operations.map((operation) => ({
    ...operation,
    successes: operation.successes.map(loosenResponse),
  }));
  return { ...api, operations };
}

function loosenResponse(response: ApiResponse): ApiResponse {
  const content = response.content ? loosenContent(response.content) : undefined;
  return { ...response, content, others: response.others.map(loosenContent) };
}

function loosenContent(content: Content): Content {
  return { ...content, schema: loosen(content.schema) };
}

function loosen(schema: Schema): Schema {
  switch (schema.kind) {
    case 'union':
      return loosenUnion(schema.members);
    case 'intersection':
      return intersectionOf(schema.members.map(loosen));
    case 'array': {
      const tuple = schema.tuple ? loosenTuple(schema.tuple) : undefined;
      return { kind: 'array', items: loosen(schema.items), tuple };
    }
    case 'object': {
      if (isBlankObject(schema)) return UNKNOWN;

      const rest = schema.rest ? loosen(schema.rest) : undefined;
      return { kind: 'object', properties: schema.properties.map(loosenProperty), rest };
    }
    default:
      return schema;
  }
}

/** Lets an enum take values that it does not list. */
function loosenUnion(members: readonly Schema[]): Schema {
  const values = members.filter((member) => member.kind === 'literal').map((literal) => literal.value);
  const strings = values.filter((value) => typeof value === 'string');
  const numbers = values.filter((value) => typeof value === 'number');

  const loosened = members.map(loosen);
  // A single value is most often a discriminator's tag, which must stay exact.
  if (strings.length > 1) loosened.push({ kind: 'string', isOpenEnum: true });
  if (numbers.length > 1) loosened.push({ kind: 'number' });
  return unionOf(loosened);
}

function loosenTuple(tuple: Tuple): Tuple {
  const rest = tuple.rest ? loosen(tuple.rest) : undefined;
  return { ...tuple, items: tuple.items.map(loosen), rest };
}

/** Lets an optional property be null. */
function loosenProperty(property: Property): Property {
  if (property.isTag) return property;

  const members = [loosen(property.schema)];
  if (!property.isRequired) members.push(NULL);
  return { ...property, schema: unionOf(members) };
}
