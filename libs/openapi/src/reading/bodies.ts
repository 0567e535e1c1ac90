import { mediaTypeOf } from '#feign/http/media-type.js';
import { type Operation, type ApiResponse, type Style } from '../model.js';
import { childrenOf, leavesOf, type Schema, unionOf } from '../schema.js';
import type { Documents } from './documents.js';
import { Parts } from './parts.js';
import { fieldStyles, type Offer, payloadOf } from './payloads.js';
import type { SchemaReader } from './schemas.js';
import type { Spot } from './spot.js';
import { swaggerStyle } from './styles.js';

export const STATUS = /^([1-5](\d\d|xx)|default)$/i;

/** Reads the bodies of requests and replies, of Swagger 2.0 and of OpenAPI 3. */
export class BodyReader {
  readonly #isSwagger: boolean;

  constructor(
    private readonly root: Spot,
    private readonly documents: Documents,
    private readonly schemas: SchemaReader,
    private readonly isSpring: boolean,
  ) {
    this.#isSwagger = root.has('swagger');
  }

  request(operation: Spot, parameters: readonly Spot[]): Operation['body'] {
    const fields = parameters.filter((spot) => spot.text('in') === 'formData' && spot.text('name'));
    const holder = this.#isSwagger
      ? parameters.find((spot) => spot.text('in') === 'body')
      : this.documents.resolve(operation.at('requestBody'));
    const types = this.#swaggerTypes(operation, 'consumes');
    let offers: Offer[];
    if (this.#isSwagger)
      offers = holder
        ? this.#swaggerOffers(holder.at('schema'), types)
        : fields.length > 0
          ? this.#swaggerForm(fields, types)
          : [];
    else offers = this.#offers(holder!);

    const { content, ...payload } = payloadOf(offers, 'request', (holder ?? operation).place, this.isSpring);
    const isRead = operation.key === 'get' || operation.key === 'head';
    // Stripe declares an empty body on each GET.
    if (
      !content ||
      (isRead && leavesOf(content.schema).every((leaf) => leaf.kind === 'object' && leaf.properties.length === 0))
    )
      return undefined;
    if (operation.key === 'head') {
      this.documents.warn(operation, 'a HEAD cannot have a body, so that is left out');
      return undefined;
    }
    return { ...payload, content, isRequired: (holder ? [holder] : fields).some((spot) => spot.flag('required')) };
  }

  reply(written: Spot, operation: Spot): ApiResponse {
    const spot = this.documents.resolve(written);
    const status = written.key.toLowerCase();
    const hasBody = operation.key !== 'head' && status !== '204' && (!this.#isSwagger || spot.has('schema'));
    const offers = !hasBody
      ? []
      : this.#isSwagger
        ? this.#swaggerOffers(spot.at('schema'), this.#swaggerTypes(operation, 'produces'))
        : this.#offers(spot);
    const isShared = spot !== written && spot.parent?.key === 'responses' && !STATUS.test(spot.key);
    return { ...payloadOf(offers, 'response', spot.place), status, key: isShared ? spot.key : undefined };
  }

  #offers(holder: Spot): Offer[] {
    return holder.all('content').map((written) => {
      const content = this.documents.resolve(written);
      const spot = content.at(content.has('itemSchema') ? 'itemSchema' : 'schema');
      const isEvent = spot.key === 'itemSchema' && mediaTypeOf(written.key).type === 'text/event-stream';
      const schema = isEvent ? this.#dataOf(spot) : this.schemas.readWhole(spot);
      return { type: written.key, schema, styles: (kind) => fieldStyles(content.at('encoding'), schema, kind) };
    });
  }

  #swaggerTypes(operation: Spot, key: string): string[] {
    return (operation.has(key) ? operation : this.root).texts(key);
  }

  #swaggerOffers(schemaSpot: Spot, types: readonly string[]): Offer[] {
    const schema = this.schemas.readWhole(schemaSpot);
    return (types.length > 0 ? types : ['application/json']).map((type) => ({ type, schema }));
  }

  #swaggerForm(fields: readonly Spot[], types: readonly string[]): Offer[] {
    const properties = fields.map((spot) => this.schemas.field(spot, spot));
    const kinds = types.map((type) => mediaTypeOf(type).kind);
    const hasFile = properties.some(({ schema }) =>
      [schema, ...childrenOf(schema)].some(({ kind }) => kind === 'binary'),
    );
    const type =
      hasFile || (kinds.includes('multipart') && !kinds.includes('form'))
        ? 'multipart/form-data'
        : 'application/x-www-form-urlencoded';
    const styleAt = (spot: Spot): Style | undefined =>
      spot.at('items').text('type') === 'file' || spot.at('items').text('format') === 'binary'
        ? undefined
        : swaggerStyle(spot);
    return [
      {
        type,
        schema: { kind: 'object', properties },
        styles: () => fields.map((spot) => [spot.text('name')!, styleAt(spot)]),
      },
    ];
  }

  /** An `itemSchema` of events describes each whole event, but a stream gives their data. */
  #dataOf(event: Spot): Schema {
    const parts = new Parts(this.documents);
    const choices = parts.of(event).flatMap((part) => [...part.all('oneOf'), ...part.all('anyOf')]);
    const data = (choices.length > 0 ? choices : [event]).map((choice) => {
      const fields = [...parts.fields(choice, 'data'), ...parts.fields(event, 'data')];
      return fields.find((field) => field.has('contentSchema'))?.at('contentSchema') ?? fields[0];
    });
    const isEvent = (spot: Spot): boolean =>
      parts.of(spot).every((part) => part.all('properties').every(({ key }) => /^(data|event|id|retry)$/.test(key)));
    return data.includes(undefined) || ![event, ...choices].every(isEvent)
      ? this.schemas.readWhole(event)
      : unionOf(data.map((spot) => this.schemas.readWhole(spot!)));
  }
}
