import { clientSchema } from '../client/client-settings.js';
import { type Json, Kind, type Shape } from '../settings/kinds.js';
import { kebab, SYNONYMS } from '../settings/spelling.js';
import { choice } from '../settings/value-kinds.js';
import { globalSchema } from './global-settings.js';

/** The texts that editors show for the settings of one section, by name. The build takes them from the TSDoc. */
export type Descriptions = Readonly<Record<string, Description | undefined>>;

interface Description {
  readonly text?: string;
  readonly children?: Descriptions;
}

/** A key without a value is null in YAML. */
const OBJECT_OR_EMPTY = ['object', 'null'];

/** Allows keys such as `retry.period`, `READ_TIMEOUT` and `servers[0]`, which only start-up can check. */
const OTHER_SPELLINGS = { '[._[]|^[A-Z]': {} };

function toJsonSchema({ facts }: Kind, { text: description, children }: Description = {}): Json {
  const { shape, each, item, json, word } = facts;
  if (word) {
    const asSection = toJsonSchema(new Kind({ shape }), { children });
    return { anyOf: [asSection, choice([word]).facts.json], description };
  }
  if (item) {
    const asSequence = { type: 'array', items: toJsonSchema(item) };
    const asScalar = { type: ['string', 'number', 'boolean', 'null'] };
    return { anyOf: [asSequence, asScalar], description };
  }
  if (each) {
    const additionalProperties = toJsonSchema(each, { children });
    return { type: OBJECT_OR_EMPTY, propertyNames: { type: 'string' }, additionalProperties, description };
  }
  if (shape) {
    return {
      type: OBJECT_OR_EMPTY,
      properties: propertiesOf(shape, children),
      additionalProperties: false,
      patternProperties: OTHER_SPELLINGS,
      description,
      ...json,
    };
  }
  return { ...json, description };
}

/** Offers each setting under its name and its synonyms, in camel case and in kebab case. */
function propertiesOf(shape: Shape, descriptions: Descriptions = {}): Json {
  const properties: Json = {};
  for (const [name, kind] of Object.entries(shape)) properties[name] = toJsonSchema(kind, descriptions[name]);
  for (const [synonym, name] of Object.entries(SYNONYMS)) {
    if (properties[name]) properties[synonym] = properties[name];
  }
  for (const [name, schema] of Object.entries(properties)) properties[kebab(name)] = schema;
  return properties;
}

/** An object that may have other keys too, since Spring's and the application's own keys stand beside ours. */
function openObject(properties: object): object {
  return { type: OBJECT_OR_EMPTY, properties };
}

/** The JSON Schema of a configuration file, for editors. */
export function configJsonSchema(descriptions: { client?: Descriptions; global?: Descriptions } = {}): object {
  const feignReference = { $ref: '#/definitions/feign' };
  const blocksReference = { $ref: '#/definitions/blocks' };

  const globalShape = globalSchema.facts.shape!;
  const keysUnderClient = propertiesOf(globalShape.client!.facts.shape!, descriptions.global?.client?.children);
  const feign = openObject({
    ...propertiesOf(globalShape, descriptions.global),
    client: openObject({ ...keysUnderClient, config: blocksReference }),
  });
  const block = toJsonSchema(clientSchema.root, { children: descriptions.client });

  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'nestjs-feign configuration',
    ...openObject({
      feign: feignReference,
      'feign.client.config': blocksReference,
      spring: openObject({ cloud: openObject({ openfeign: feignReference }) }),
    }),
    definitions: { feign, blocks: { type: OBJECT_OR_EMPTY, additionalProperties: block } },
  };
}
