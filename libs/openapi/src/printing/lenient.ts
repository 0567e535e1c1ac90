import { type Api, type Content } from '../model.js';
import { intersectionOf, isBlankObject, NULL, type Schema, unionOf, UNKNOWN } from '../schema.js';

/** Also takes what real services send beside their description. */
function loosened(schema: Schema): Schema {
  switch (schema.kind) {
    case 'union': {
      const values = schema.members.flatMap((each) => (each.kind === 'literal' ? [typeof each.value] : []));
      const others: Schema[] = [{ kind: 'string', isOpenEnum: true }, { kind: 'number' }];
      // A single value is most often the tag of a union, which must stay closed.
      const open = others.filter(({ kind }) => values.filter((type) => type === kind).length > 1);
      return unionOf([...schema.members.map(loosened), ...open]);
    }
    case 'intersection':
      return intersectionOf(schema.members.map(loosened));
    case 'array': {
      const { items, tuple } = schema;
      return {
        kind: 'array',
        items: loosened(items),
        tuple: tuple && { ...tuple, items: tuple.items.map(loosened), rest: tuple.rest && loosened(tuple.rest) },
      };
    }
    case 'object': {
      if (isBlankObject(schema)) return UNKNOWN;
      const properties = schema.properties.map((each) =>
        each.isTag ? each : { ...each, schema: unionOf([loosened(each.schema), ...(each.isRequired ? [] : [NULL])]) },
      );
      return { kind: 'object', properties, rest: schema.rest && loosened(schema.rest) };
    }
    default:
      return schema;
  }
}

/** Loosens the named schemas in place, and those of successful replies. */
export function lenient(api: Api): Api {
  for (const named of api.schemas) named.schema = loosened(named.schema);
  const loosen = (content: Content): Content => ({ ...content, schema: loosened(content.schema) });
  const operations = api.operations.map((operation) => ({
    ...operation,
    successes: operation.successes.map((reply) => ({
      ...reply,
      content: reply.content && loosen(reply.content),
      others: reply.others.map(loosen),
    })),
  }));
  return { ...api, operations };
}
