import { clientSchema } from '../client/client-settings.js';
import { choice, type Json, Kind, type Shape } from '../settings/kinds.js';
import { kebab, SYNONYMS } from '../settings/spelling.js';
import { globalSchema } from './global-settings.js';

/** What files may hold. Keys are offered in kebab and camel case; start-up checks other spellings. */
function toJsonSchema({ facts }: Kind): Json {
  const { shape, each, item, json, word, description } = facts;
  if (word) return { anyOf: [toJsonSchema(new Kind({ shape })), choice([word]).facts.json], description };
  const type = ['object', 'null'];
  if (item) {
    const anyOf = [{ type: 'array', items: toJsonSchema(item) }, { type: ['string', 'number', 'boolean', 'null'] }];
    return { anyOf, description };
  }
  if (each) return { type, propertyNames: { type: 'string' }, additionalProperties: toJsonSchema(each), description };
  if (!shape) return { ...json, description };
  const patternProperties = { '[._[]|^[A-Z]': {} };
  return {
    type,
    properties: propertiesOf(shape),
    additionalProperties: false,
    patternProperties,
    description,
    ...json,
  };
}

function propertiesOf(shape: Shape): Json {
  const properties = Object.fromEntries(Object.entries(shape).map(([name, kind]) => [name, toJsonSchema(kind)]));
  for (const [synonym, name] of Object.entries(SYNONYMS)) if (properties[name]) properties[synonym] = properties[name];
  for (const [name, value] of Object.entries(properties)) properties[kebab(name)] = value;
  return properties;
}

/** The JSON Schema of a configuration file, for editors. */
export function configJsonSchema(): object {
  const open = (properties: object): object => ({ type: ['object', 'null'], properties });
  const [reference, config] = [{ $ref: '#/definitions/feign' }, { $ref: '#/definitions/blocks' }];
  const shape = globalSchema.facts.shape!;
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'nestjs-feign configuration',
    ...open({
      feign: reference,
      'feign.client.config': config,
      spring: open({ cloud: open({ openfeign: reference }) }),
    }),
    definitions: {
      // Spring's own keys may stand beside ours.
      feign: open({ ...propertiesOf(shape), client: open({ ...propertiesOf(shape.client!.facts.shape!), config }) }),
      blocks: { type: ['object', 'null'], additionalProperties: toJsonSchema(clientSchema.root) },
    },
  };
}
