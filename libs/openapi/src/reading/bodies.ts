import { mediaTypeOf } from '#feign/http/media-type.js';
import type { ApiResponse, FieldFormat, RequestBody } from '../model.js';
import { childrenOf, leavesOf, type Property, type Schema, unionOf } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';
import { findEventData } from './event-data.js';
import { type Offer, toRequestPayload, toResponsePayload } from './payloads.js';
import { SchemaParts } from './schema-parts.js';
import type { SchemaReader } from './schemas.js';
import { readFieldFormats, readSwaggerStyle } from './styles.js';

/** Matches a key of `responses` such as `200`, `4XX` or `default`. */
const STATUS_KEY = /^([1-5](\d\d|xx)|default)$/i;

/** A request's body as the description declares it, before one of its media types is chosen. */
interface DeclaredBody {
  readonly offers: Offer[];
  readonly pointer: string;
  readonly isRequired: boolean;
}

/** Reads the bodies of requests and responses, in Swagger 2.0 and in OpenAPI 3. */
export class BodyReader {
  readonly #isSwagger: boolean;

  constructor(
    private readonly root: DocumentNode,
    private readonly documents: Documents,
    private readonly schemas: SchemaReader,
    private readonly options: { readonly isSpring: boolean },
  ) {
    this.#isSwagger = root.has('swagger');
  }

  /** @param parameters The operation's parameters, among which Swagger 2.0 declares the body. */
  readRequestBody(operation: DocumentNode, parameters: readonly DocumentNode[]): RequestBody | undefined {
    const declared = this.#isSwagger ? this.#readSwaggerBody(operation, parameters) : this.#readOpenApiBody(operation);
    const payload = toRequestPayload(declared.offers, declared.pointer, this.options);
    const { content } = payload;
    if (!content) return undefined;

    const verb = operation.key;

    // Stripe declares an empty body on each GET.
    const isGetOrHead = verb === 'get' || verb === 'head';
    if (isGetOrHead && isEmptyObject(content.schema)) return undefined;

    if (verb === 'head') {
      this.documents.warn(operation, 'a HEAD cannot have a body, so that is left out');
      return undefined;
    }
    return { ...payload, content, isRequired: declared.isRequired };
  }

  readResponses(operation: DocumentNode): ApiResponse[] {
    const entries = operation.all('responses').filter((entry) => STATUS_KEY.test(entry.key));
    return entries.map((entry) => this.#readResponse(entry, operation));
  }

  #readResponse(entry: DocumentNode, operation: DocumentNode): ApiResponse {
    const response = this.documents.resolve(entry);
    const status = entry.key.toLowerCase();

    const verb = operation.key;
    const canHaveBody = verb !== 'head' && status !== '204';
    const offers = canHaveBody ? this.#readResponseOffers(response, operation) : [];
    const payload = toResponsePayload(offers, response.pointer);

    // A shared response is reached through a `$ref`, and is listed under a name such as `NotFound`, not under a status.
    const isShared = response !== entry && response.parent?.key === 'responses' && !STATUS_KEY.test(response.key);
    return { ...payload, status, sharedName: isShared ? response.key : undefined };
  }

  #readResponseOffers(response: DocumentNode, operation: DocumentNode): Offer[] {
    if (!this.#isSwagger) return this.#readOpenApiOffers(response);
    if (!response.has('schema')) return [];
    return this.#readSwaggerOffers(response.at('schema'), this.#readSwaggerTypes(operation, 'produces'));
  }

  #readOpenApiBody(operation: DocumentNode): DeclaredBody {
    const body = this.documents.resolve(operation.at('requestBody'));
    return { offers: this.#readOpenApiOffers(body), pointer: body.pointer, isRequired: body.flag('required') ?? false };
  }

  #readOpenApiOffers(body: DocumentNode): Offer[] {
    return body.all('content').map((entry): Offer => {
      const content = this.documents.resolve(entry);
      const schema = this.#readContentSchema(content, entry.key);
      return { type: entry.key, schema, readFormats: (kind) => readFieldFormats(content.at('encoding'), schema, kind) };
    });
  }

  #readContentSchema(content: DocumentNode, contentType: string): Schema {
    if (!content.has('itemSchema')) return this.schemas.read(content.at('schema'));

    const itemSchema = content.at('itemSchema');
    const isEventStream = mediaTypeOf(contentType).type === 'text/event-stream';
    const dataSchemas = isEventStream ? findEventData(itemSchema, new SchemaParts(this.documents)) : undefined;
    if (!dataSchemas) return this.schemas.read(itemSchema);

    return unionOf(dataSchemas.map((dataSchema) => this.schemas.read(dataSchema)));
  }

  #readSwaggerBody(operation: DocumentNode, parameters: readonly DocumentNode[]): DeclaredBody {
    const types = this.#readSwaggerTypes(operation, 'consumes');

    const body = parameters.find((parameter) => parameter.text('in') === 'body');
    if (body) {
      const offers = this.#readSwaggerOffers(body.at('schema'), types);
      return { offers, pointer: body.pointer, isRequired: body.flag('required') ?? false };
    }

    const fields = parameters.filter((parameter) => parameter.text('in') === 'formData' && parameter.text('name'));
    const offers = fields.length > 0 ? [this.#readSwaggerForm(fields, types)] : [];
    return { offers, pointer: operation.pointer, isRequired: fields.some((field) => field.flag('required')) };
  }

  #readSwaggerTypes(operation: DocumentNode, key: 'consumes' | 'produces'): string[] {
    const owner = operation.has(key) ? operation : this.root;
    return owner.texts(key);
  }

  #readSwaggerOffers(schemaNode: DocumentNode, declaredTypes: readonly string[]): Offer[] {
    const schema = this.schemas.read(schemaNode);
    const types = declaredTypes.length > 0 ? declaredTypes : ['application/json'];
    return types.map((type) => ({ type, schema }));
  }

  #readSwaggerForm(fields: readonly DocumentNode[], types: readonly string[]): Offer {
    // In Swagger 2.0, a form's field is its own schema.
    const properties = fields.map((field) => this.schemas.readAsProperty(field, field));

    const kinds = types.map((type) => mediaTypeOf(type).kind);
    const consumesOnlyMultipart = kinds.includes('multipart') && !kinds.includes('form');
    const isMultipart = properties.some(holdsBytes) || consumesOnlyMultipart;

    return {
      type: isMultipart ? 'multipart/form-data' : 'application/x-www-form-urlencoded',
      schema: { kind: 'object', properties },
      readFormats: () => readSwaggerFieldFormats(fields),
    };
  }
}

function isEmptyObject(schema: Schema): boolean {
  return leavesOf(schema).every((leaf) => leaf.kind === 'object' && leaf.properties.length === 0);
}

function holdsBytes({ schema }: Property): boolean {
  return schema.kind === 'binary' || childrenOf(schema).some((child) => child.kind === 'binary');
}

function readSwaggerFieldFormats(fields: readonly DocumentNode[]): Map<string, FieldFormat> {
  const formats = new Map<string, FieldFormat>();
  for (const field of fields) {
    const items = field.at('items');
    const isListOfFiles = items.text('type') === 'file' || items.text('format') === 'binary';
    const style = readSwaggerStyle(field);
    if (style && !isListOfFiles) formats.set(field.text('name')!, style);
  }
  return formats;
}
