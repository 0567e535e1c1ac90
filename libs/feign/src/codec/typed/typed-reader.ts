import type { MethodSetup } from '../../call/method-setup.js';
import type { DeclaredType, TypeDescription } from '../../contract/client-types.js';
import { mediaTypeOf } from '../../http/media-type.js';
import type { RawResponse } from '../../http/response.js';
import type { Kind } from '../../settings/kinds.js';
import { choice } from '../../settings/value-kinds.js';
import { type BigNumbers, startsLikeObjectOrArray } from '../json-reader.js';
import { ExactJsonReader, JsonScalar, JsonSource } from './exact-json.js';
import { TypeTable } from './type-table.js';
import { type Converter, jsonKindOf, Walk, type WalkOptions } from './walk.js';

export const typedSettings = {
  /**
   * What a response that does not fit the return type of a `@Typed` client causes. `lenient` fails for a value of the
   * wrong kind, and warns of a missing field or a new member of an enum. `strict` fails for all, and `warn` for none.
   * @default lenient
   * @see docs/results.md#when-a-response-does-not-fit
   */
  replyTypes: choice(['lenient', 'strict', 'warn']).default('lenient').added(),
};

export type TypedSetup = MethodSetup<
  typeof typedSettings & {
    timeZone: Kind<unknown, string>;
    responseType: Kind<unknown, string | undefined>;
    bigIntegers: Kind<unknown, BigNumbers['bigIntegers']>;
    bigDecimals: Kind<unknown, BigNumbers['bigDecimals']>;
  }
>;

/** A recursive type has endless paths, so the warnings of one method must end somewhere. */
const MOST_WARNINGS = 100;

/** It also matches the multipart type of MTOM, which names XML in a parameter. */
const XML_MEDIA_TYPE = /xml/i;

/** The paths that a method has warned of. */
class WarnedPaths {
  readonly paths = new Set<string>();
}

/** Reads the responses of one method as its return type says. */
export class TypedReader {
  readonly json: ExactJsonReader;
  /** Whether the type takes text as it is, as `string` and an enum of strings do. */
  readonly takesText: boolean;
  readonly #converter: Converter;
  readonly #members: readonly TypeDescription[];
  readonly #options: WalkOptions;
  readonly #requiresJson: boolean;

  constructor({ description, client }: DeclaredType, { settings, source, logger, state }: TypedSetup) {
    const table = TypeTable.of(client);
    this.#converter = table.converterOf(description);
    this.#members = table.membersOf(description);
    this.takesText = this.#members.some(takesText);
    this.#requiresJson = settings.responseType === 'json';
    this.json = new ExactJsonReader(settings);

    const { paths } = state.forMethod(WarnedPaths, {});
    function warnOnce(path: string, message: string): void {
      if (paths.has(path) || paths.size >= MOST_WARNINGS) return;
      paths.add(path);
      logger.warn(`${source.methodKey}: ${message}.`);
    }
    const hasQuotedIntegers = settings.bigIntegers === 'string';
    this.#options = { mode: settings.replyTypes, timeZone: settings.timeZone, hasQuotedIntegers, warnOnce };
  }

  /** Reads a whole body. The type decides how, and the `Content-Type` only where the type leaves a choice. */
  readonly readBody = (response: RawResponse): unknown => {
    if (response.body.length === 0) return this.#readEmptyBody();

    const isJson = this.#requiresJson || mediaTypeOf(response.headers.get('content-type')).kind === 'json';
    if (!isJson && this.#members.includes('Buffer')) return response.body;

    const text = response.text();
    if (!this.takesText && text.trimStart() === '') return this.#readEmptyBody();
    return this.#readText(text, isJson);
  };

  /** Checks an element of a stream. A server-sent event gives plain text for all but objects and lists. */
  readonly checkElement = (element: unknown): unknown => {
    if (element instanceof JsonScalar) return this.#convertScalar(element.value, element.text);
    if (typeof element === 'string') return this.#readText(element, /* isJson */ false);

    const source = this.json.takeSource(element);
    if (source && this.#isMeantAsText(element)) return this.#convert(source.text);
    return this.#convert(element, source);
  };

  /** Returns the check for the items of a page. It takes the list too, where the digits of a bare number are found. */
  checkItemsOf(body: unknown): (item: unknown, index: number, items: readonly unknown[]) => unknown {
    const source = this.json.takeSource(body);
    return (item, index, items) => {
      if (typeof item !== 'number') return this.#convert(item, source);
      return this.#converter.convert(item, new Walk(this.#options, () => source?.digitsAt(items, [index])));
    };
  }

  /**
   * Checks what a protocol, such as GraphQL or SOAP, has read from a response.
   * @param parsedBody The JSON that the protocol has taken the value from, if it has parsed any.
   */
  checkDecoded(value: unknown, response: RawResponse, parsedBody?: unknown): unknown {
    const source = this.json.takeSource(parsedBody);
    const walk = new Walk(this.#options, (path) => source?.digitsAt(value, path));
    walk.isFromXml = parsedBody === undefined && XML_MEDIA_TYPE.test(response.headers.get('content-type') ?? '');
    return this.#converter.convert(value, walk);
  }

  /** Checks a value of the built-in decoding, which a custom decoder has passed on. It may have changed an object in place. */
  checkPassedOn(value: unknown, response: RawResponse): unknown {
    const source = this.json.takeSource(value);
    return source ? this.#convert(value, source) : this.readBody(response);
  }

  /** Nest and Spring send `null` as an empty body, and an empty string too. */
  #readEmptyBody(): unknown {
    const isOptional = this.#converter.kinds.includes('null');
    return this.#convert(this.takesText && !isOptional ? '' : undefined);
  }

  #readText(text: string, isJson: boolean): unknown {
    const looksLikeContainer = startsLikeObjectOrArray(text);
    if (this.takesText && !isJson && !looksLikeContainer) return this.#convert(text);

    let value: unknown;
    try {
      value = this.json.parseAndForget(text);
    } catch (error) {
      // Other text may still fit, as a date without quotes does. If not, the check says what was expected.
      const isBrokenJson = looksLikeContainer && !this.takesText;
      const mayFail = this.#options.mode !== 'warn';
      if ((isBrokenJson && mayFail) || error instanceof RangeError) throw error;
      return this.#convert(text);
    }

    if (this.#isMeantAsText(value)) return this.#convert(text);
    if (typeof value === 'object' && value !== null) return this.#convert(value, new JsonSource(text, value));
    return this.#convertScalar(value, text);
  }

  #convertScalar(value: unknown, text: string): unknown {
    return this.#converter.convert(value, new Walk(this.#options, () => text.trim()));
  }

  /** Spring labels a bare `String` as JSON, whatever it holds. So `42` or `{"a":1}` may be the text that is asked for. */
  #isMeantAsText(parsed: unknown): boolean {
    return this.takesText && !this.#converter.kinds.includes(jsonKindOf(parsed));
  }

  #convert(value: unknown, source?: JsonSource): unknown {
    return this.#converter.convert(value, new Walk(this.#options, (path) => source?.digitsAt(value, path)));
  }
}

function takesText(member: TypeDescription): boolean {
  if (typeof member === 'string') return member === 'string';
  return 'values' in member && member.values.some((value) => typeof value === 'string');
}
