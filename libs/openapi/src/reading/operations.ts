import { mediaTypeOf } from '#feign/http/media-type.js';
import {
  childrenOf,
  leavesOf,
  type Operation,
  type Parameter,
  type Property,
  type Reply,
  type Schema,
  STRING,
  type Style,
} from '../model.js';
import type { Documents } from './documents.js';
import { fieldStyles, type Offer, payloadOf } from './payloads.js';
import { documentationOf, type SchemaReader } from './schemas.js';
import type { Spot } from './spot.js';
import { styleOf, swaggerStyle } from './styles.js';

const PLACES = ['path', 'query', 'header', 'cookie'];
/** The client writes these itself. */
const OWN_HEADERS = /^(accept|content-type|content-length)$/i;
const PATH_OPERATORS: Readonly<Record<string, string>> = { label: '.', matrix: ';' };

/** A path's variables, with AWS's `{Key+}` and Google's `{+name}` for those that keep their slashes. */
export const PATH_VARIABLE = /\{([^{}/]+)\}/g;
export const variableName = (written: string): string => written.replace(/^[+*]|[+*]$|=.*/g, '');

/** Reads the parameters and bodies of operations, of Swagger 2.0 and of OpenAPI 3. */
export class OperationReader {
  readonly #isSwagger: boolean;

  constructor(
    private readonly root: Spot,
    private readonly documents: Documents,
    private readonly schemas: SchemaReader,
  ) {
    this.#isSwagger = root.has('swagger');
  }

  read(item: Spot, operation: Spot, path: string): Pick<Operation, 'parameters' | 'body' | 'successes' | 'errors'> {
    const given = [...item.all('parameters'), ...operation.all('parameters')].map((each) =>
      this.documents.resolve(each),
    );
    const keyOf = (spot: Spot): string =>
      `${spot.text('in')} ${spot.text('in') === 'header' ? spot.text('name')?.toLowerCase() : spot.text('name')}`;
    const spots = [...new Map(given.map((spot) => [keyOf(spot), spot])).values()];
    const parameters = spots.flatMap((spot) => this.#parameter(spot));
    const replies = operation
      .all('responses')
      .filter(({ key }) => /^([1-5](\d\d|xx)|default)$/i.test(key))
      .map((spot) => this.#reply(spot, operation));
    const successes = replies.filter(({ status }) => status.startsWith('2'));
    // Where it is all that there is, `default` is the answer.
    const isOnlyDefault = replies.every(({ status }) => status === 'default');
    return {
      parameters: [
        ...this.#pathParameters(path, parameters, operation),
        ...parameters.filter((each) => each.in !== 'path'),
      ],
      body: this.#body(operation, spots),
      successes: isOnlyDefault ? replies : successes,
      errors: isOnlyDefault ? [] : replies.filter(({ status }) => !/^[12]/.test(status)),
    };
  }

  /** With what its `$ref`s lead to, since styles depend on that. */
  #schema(spot: Spot): Schema {
    const schema = this.schemas.read(spot);
    this.schemas.readPending();
    return schema;
  }

  #field(spot: Spot, schemaSpot: Spot): Property {
    const isRequired = spot.flag('required') ?? false;
    return {
      name: spot.text('name')!,
      schema: this.#schema(schemaSpot),
      isRequired,
      place: spot.place,
      ...documentationOf(spot),
    };
  }

  #parameter(spot: Spot): Parameter[] {
    const [name, place = ''] = [spot.text('name'), spot.text('in')];
    if (this.#isSwagger && (place === 'body' || place === 'formData')) return [];
    const isToken = /^[\w!#$%&'*+.^`|~-]+$/.test(name ?? '');
    if (!name || !PLACES.includes(place) || (!isToken && (place === 'header' || place === 'cookie'))) {
      this.documents.warn(spot, 'the parameter has no usable name or place, and is left out');
      return [];
    }
    if (place === 'header' && OWN_HEADERS.test(name)) return [];
    const [content] = spot.all('content');
    const field = this.#field(
      spot,
      content?.at('schema') ?? (spot.has('schema') || !spot.has('type') ? spot.at('schema') : spot),
    );
    // Credentials come from the client's settings, unless a call has its own.
    const parameter = {
      ...field,
      in: place as Parameter['in'],
      isRequired: field.isRequired && !/^header authorization$/i.test(`${place} ${name}`),
    };
    if (content) return [{ ...parameter, style: mediaTypeOf(content.key).kind === 'json' ? 'json' : undefined }];
    if (place !== 'path')
      return [{ ...parameter, style: this.#isSwagger ? swaggerStyle(spot) : styleOf(spot, place, field.schema) }];
    const style = spot.text('style') ?? '';
    const keepsSlashes =
      spot.flag('x-ms-skip-url-encoding') ?? spot.flag('x-multi-segment') ?? spot.flag('allowReserved');
    const operator = Object.hasOwn(PATH_OPERATORS, style) ? PATH_OPERATORS[style] : keepsSlashes ? '*' : '';
    const isScalar = leavesOf(field.schema).every(({ kind }) => kind !== 'array' && kind !== 'object');
    return [
      {
        ...parameter,
        operator,
        explode: !isScalar && spot.flag('explode'),
        style: swaggerStyle(spot) === 'csv' ? undefined : swaggerStyle(spot),
      },
    ];
  }

  /** One for each variable of the path, in its order. */
  #pathParameters(path: string, parameters: readonly Parameter[], operation: Spot): Parameter[] {
    const declared = parameters.filter((each) => each.in === 'path');
    const written = new Map([...path.matchAll(PATH_VARIABLE)].map(([, text]) => [variableName(text!), text!]));
    for (const { name } of declared.filter((each) => !written.has(variableName(each.name)))) {
      this.documents.warn(operation, `its path has no variable for the parameter '${name}', which is left out`);
    }
    return [...written].map(([name, text]): Parameter => {
      const found =
        declared.find((each) => variableName(each.name) === name) ??
        parameters.find((each) => each.name === name && path.includes('?'));
      if (!found)
        this.documents.warn(operation, `it does not describe the path variable '${name}', which is taken for a string`);
      const parameter = {
        schema: STRING,
        place: operation.place,
        ...found,
        name,
        in: 'path',
        isRequired: true,
      } as const;
      return text === name ? parameter : { ...parameter, operator: '*' };
    });
  }

  #offers(holder: Spot): Offer[] {
    return holder.all('content').map((content) => {
      const schema = this.#schema(content.at(content.has('itemSchema') ? 'itemSchema' : 'schema'));
      return { type: content.key, schema, styles: (kind) => fieldStyles(content.at('encoding'), schema, kind) };
    });
  }

  #swaggerTypes(operation: Spot, key: string): string[] {
    return (operation.has(key) ? operation : this.root).texts(key);
  }

  #swaggerOffers(schemaSpot: Spot, types: readonly string[]): Offer[] {
    const schema = this.#schema(schemaSpot);
    return (types.length > 0 ? types : ['application/json']).map((type) => ({ type, schema }));
  }

  #swaggerForm(fields: readonly Spot[], types: readonly string[]): Offer[] {
    const properties = fields.map((spot) => this.#field(spot, spot));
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

  #body(operation: Spot, parameters: readonly Spot[]): Operation['body'] {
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

    const { content, ...payload } = payloadOf(offers, 'request', (holder ?? operation).place);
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

  #reply(written: Spot, operation: Spot): Reply {
    const spot = this.documents.resolve(written);
    const status = written.key.toLowerCase();
    const hasBody = operation.key !== 'head' && status !== '204' && (!this.#isSwagger || spot.has('schema'));
    const offers = !hasBody
      ? []
      : this.#isSwagger
        ? this.#swaggerOffers(spot.at('schema'), this.#swaggerTypes(operation, 'produces'))
        : this.#offers(spot);
    const isShared =
      spot !== written && spot.parent?.key === 'responses' && !/^([1-5](\d\d|xx)|default)$/i.test(spot.key);
    return { ...payloadOf(offers, 'reply', spot.place), status, key: isShared ? spot.key : undefined };
  }
}
