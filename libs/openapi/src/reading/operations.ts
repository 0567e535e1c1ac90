import { mediaTypeOf } from '#feign/http/media-type.js';
import { type Operation, type Parameter } from '../model.js';
import { leavesOf, STRING } from '../schema.js';
import { BodyReader, STATUS } from './bodies.js';
import type { Documents } from './documents.js';
import type { SchemaReader } from './schemas.js';
import type { Spot } from './spot.js';
import { styleOf, swaggerStyle } from './styles.js';

const PLACES = ['path', 'query', 'header', 'cookie'];
/** The client writes these itself. */
const OWN_HEADERS = /^(accept|content-type|content-length)$/i;
const PATH_OPERATORS: Readonly<Record<string, string>> = { label: '.', matrix: ';' };

/** A path's variables, with AWS's `{Key+}` and Google's `{+name}` and `{name=a/*}` for those that keep their slashes. */
export const PATH_VARIABLE = /\{([^{}/]+|[^{}/=]+=[^{}]+)\}/g;
export const variableName = (written: string): string => written.replace(/^[+*]|[+*]$|=.*/g, '');

/** Reads the parameters and bodies of operations, of Swagger 2.0 and of OpenAPI 3. */
export class OperationReader {
  readonly #isSwagger: boolean;
  readonly #bodies: BodyReader;

  constructor(
    root: Spot,
    private readonly documents: Documents,
    private readonly schemas: SchemaReader,
    isSpring: boolean,
  ) {
    this.#bodies = new BodyReader(root, documents, schemas, isSpring);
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
      .filter(({ key }) => STATUS.test(key))
      .map((spot) => this.#bodies.reply(spot, operation));
    const successes = replies.filter(({ status }) => status.startsWith('2'));
    // Where it is all that there is, `default` is the answer.
    const isOnlyDefault = replies.every(({ status }) => status === 'default');
    return {
      parameters: [
        ...this.#pathParameters(path, parameters, operation),
        ...parameters.filter((each) => each.in !== 'path'),
      ],
      body: this.#bodies.request(operation, spots),
      successes: isOnlyDefault ? replies : successes,
      errors: isOnlyDefault ? [] : replies.filter(({ status }) => !/^[12]/.test(status)),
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
    const own = spot.has('schema') || !spot.has('type') ? spot.at('schema') : spot;
    const field = this.schemas.field(spot, content ? this.documents.resolve(content).at('schema') : own);
    // Credentials come from the client's settings, unless a call has its own.
    const parameter = {
      ...field,
      hasDefault: own.has('default'),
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
        pointer: operation.place,
        ...found,
        name,
        in: 'path',
        isRequired: true,
      } as const;
      return text === name ? parameter : { ...parameter, operator: '*' };
    });
  }
}
