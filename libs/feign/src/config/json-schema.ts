import { z } from 'zod';
import { clientSchema, globalSchema, kebab, SYNONYMS } from '../settings/schema.js';

type Json = z.core.JSONSchema.BaseSchema;

/** Opens a node to what files may hold. Keys are offered in kebab and camel case; start-up checks other spellings. */
function relax({ jsonSchema: json }: { jsonSchema: Json }): void {
  if (json.type === 'array' && json.items) {
    json.anyOf = [{ type: 'array', items: json.items }, { type: ['string', 'number', 'boolean', 'null'] }];
    delete json.type;
    delete json.items;
  }
  if (json.type !== 'object') return;
  Object.assign(json, {
    type: json.properties?.url && json.properties.weight ? ['object', 'string'] : ['object', 'null'],
  });
  delete json.required;
  const { properties } = json;
  if (!properties) return;
  for (const [synonym, name] of Object.entries(SYNONYMS)) if (properties[name]) properties[synonym] = properties[name];
  for (const [name, value] of Object.entries(properties)) properties[kebab(name)] = value;
  json.patternProperties = { '[._[]|^[A-Z]': {} };
}

/** The JSON Schema of a configuration file, for editors. */
export function configJsonSchema(): object {
  const convert = (schema: z.ZodType): Json => ({
    ...z.toJSONSchema(schema, { target: 'draft-7', io: 'input', override: relax }),
    $schema: undefined,
  });
  const feign = convert(globalSchema);
  const client = feign.properties!.client as Json;
  client.properties!.config = { $ref: '#/definitions/blocks' };
  const open = (properties: object): object => ({ type: ['object', 'null'], properties });
  const reference = { $ref: '#/definitions/feign' };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'nestjs-feign configuration',
    ...open({
      feign: reference,
      'feign.client.config': client.properties!.config,
      spring: open({ cloud: open({ openfeign: reference }) }),
    }),
    definitions: {
      // Spring's own keys may stand beside ours.
      feign: open({ ...feign.properties, client: open(client.properties!) }),
      blocks: { type: ['object', 'null'], additionalProperties: convert(clientSchema) },
    },
  };
}
