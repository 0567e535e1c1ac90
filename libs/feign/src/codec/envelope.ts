// Many services wrap each result in an object such as `{ code, msg, data }`, and report failures with status 200.
import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { FeignEnvelopeError } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import { mediaTypeOf } from '../http/media-type.js';
import { isSuccess, RawResponse } from '../http/response.js';
import { Kind, list } from '../settings/kinds.js';
import { sectionOrWord, text } from '../settings/value-kinds.js';
import { isUnparsedType, type ResponseType } from './decoder.js';
import { isJsonLines } from './elements.js';
import { excerptOf } from './excerpt.js';
import type { JsonParser } from './json-reader.js';
import { parseScalar, textOfField } from './json-text.js';
import { bodyBytesByError } from './response-error.js';

import { gatherIfShort } from './short-stream.js';

const codes = list(new Kind<string | number | boolean, string | undefined>(text.facts));
const pathOrFalse = new Kind<string | false, string | undefined>(text.facts);

const shape = {
  /** The codes that mean success. It is required. Codes are compared as text. */
  success: codes.added(),
  /**
   * The name or the dotted path of the field that holds the code.
   * @default code
   */
  code: text.added(),
  /**
   * The field that holds the result. With `false`, the method gets the whole envelope.
   * @default data
   */
  data: pathOrFalse.added(),
  /**
   * The field whose text goes into an error's message.
   * @default message or msg
   */
  message: text.added(),
  /** The codes that count like the status 503. */
  outage: codes.added(),
  /** The codes that count like the status 401. */
  unauthorized: codes.added(),
};

export const envelopeSettings = {
  /**
   * For a service that wraps each result in an object with a code. `none` turns it off for a method.
   * @see docs/third-parties.md#unwrap-an-envelope
   */
  envelope: sectionOrWord(shape, 'none')
    .with({ rivals: Object.keys(shape).map((name) => ['envelope.none', `envelope.${name}`]) })
    .added(),
};

type Setup = MethodSetup<
  typeof envelopeSettings & {
    responseType: Kind<ResponseType>;
    maxResponseSize: Kind<unknown, number>;
    errorExcerpt: Kind<unknown, number>;
    streamDecoder: Kind<unknown, object | undefined>;
  }
>;

/** A download that is longer than this is not checked for an envelope. */
const LONGEST_FAILURE_BYTES = 2 ** 16;
const LONGEST_EXAMINED_CHARACTERS = 2 ** 20;
const LONGEST_SHOWN_CODE = 100;
const SNIFFED_BYTES = 64;
/** Matches bytes, read as Latin-1, that start with a brace. Only a byte order mark and white space may come before it. */
const START_OF_OBJECT = /^(\xef\xbb\xbf)?\s*(\{|$)/;
const PARTIAL_CONTENT = 206;

function mayStartObject(bytes: Buffer): boolean {
  return START_OF_OBJECT.test(bytes.toString('latin1', 0, SNIFFED_BYTES));
}

function textAt(json: string, dottedPath: string): string | undefined {
  let found: string | undefined = json;
  for (const name of dottedPath.split('.')) found &&= textOfField(found, name);
  return found;
}

/** Bytes that do not fit the charset, as in a message, must not hide the code. */
function textOf(response: RawResponse): { json: string; isDamaged: boolean } {
  try {
    return { json: response.text(), isDamaged: false };
  } catch {
    return { json: response.body.toString(), isDamaged: true };
  }
}

function parseOrUndefined(json: string, reader: JsonParser = JSON): unknown {
  try {
    return reader.parse(json);
  } catch {
    return undefined;
  }
}

/** The envelope of one response. */
export interface Envelope {
  readonly json: string;
  /** Some bytes of the body do not fit its charset. */
  readonly isDamaged: boolean;
  readonly code: string | number | boolean;
  /** The code as text. A number has its own digits here, which parsing may round. */
  readonly writtenCode: string;
  readonly isSuccess: boolean;
}

/** Reads the envelopes of one method's responses. */
export class EnvelopeReader {
  readonly successCodes: readonly string[];
  readonly codePath: string;
  readonly messagePaths: readonly string[];
  /** Undefined if the method gets a successful response whole: by `data: false`, or because it does not read JSON. */
  readonly dataPath: string | undefined;
  readonly readsJson: boolean;
  readonly #statusByCode = new Map<string, number>();

  private constructor(private readonly setup: Setup) {
    const { method, settings } = setup;
    const { success = [], code = 'code', data = 'data', message, outage = [], unauthorized = [] } = settings.envelope!;
    if (success.length === 0) {
      throw wrongSetting(setup, 'envelope', 'envelope needs the codes that mean success, such as success: [0]');
    }
    const listedCodes = [...new Set(success), ...new Set(outage), ...new Set(unauthorized)];
    const repeatedCode = listedCodes.find((each, index) => listedCodes.indexOf(each) !== index);
    if (repeatedCode !== undefined) {
      throw wrongSetting(setup, 'envelope', `envelope has the code ${repeatedCode} in two of its lists. Keep one`);
    }

    const returnsBytes = method.returns === Buffer || method.returns === Readable;
    const readsOtherFormat = method.stream ? settings.streamDecoder : isUnparsedType(settings.responseType);
    this.readsJson = !returnsBytes && !readsOtherFormat;
    this.successCodes = success;
    this.codePath = code;
    this.messagePaths = message === undefined ? ['message', 'msg'] : [message];
    this.dataPath = this.readsJson && data !== 'false' ? data : undefined;
    for (const each of outage) this.#statusByCode.set(each, 503);
    for (const each of unauthorized) this.#statusByCode.set(each, 401);
  }

  /** Undefined if the method has no envelope. */
  static of(setup: Setup): EnvelopeReader | undefined {
    return hasEnvelope(setup) ? new EnvelopeReader(setup) : undefined;
  }

  /** Returns the response's envelope, and marks the response for the guards if that reports a failure. */
  judge(response: RawResponse): Envelope | undefined {
    const envelope = this.#read(response);
    const hasFailed = envelope?.isSuccess === false;
    response.setFailureInBody(hasFailed ? { status: this.#statusByCode.get(envelope.writtenCode) } : undefined);
    return envelope;
  }

  /** Whether a body that starts with these bytes may be an envelope. */
  mayStartEnvelope(start: Buffer): boolean {
    if (!mayStartObject(start)) return false;
    // A whole object without a code on the first line is the first element of a stream.
    const firstLine = start.toString('utf8', 0, Math.max(0, start.indexOf('\n')));
    return parseOrUndefined(firstLine) === undefined || textAt(firstLine, this.codePath) !== undefined;
  }

  /** The response as it would be if the service had sent the data alone. */
  unwrap(response: RawResponse, { json, isDamaged }: Envelope): RawResponse {
    // The decoding reports the bytes that do not fit, if the method reads the body.
    if (!this.readsJson || isDamaged) return response;
    const { method } = this.setup;
    const data = this.dataPath === undefined ? json : textAt(json, this.dataPath);
    if (data === undefined) this.#warnOfDataElsewhere(json);

    // For these methods, `data: null` becomes an empty body. Otherwise a text method would return the string 'null'.
    const takesEmptyBodyForNull = Boolean(method.declaredType ?? method.stream) || method.returns === String;
    const body = data === undefined || (data === 'null' && takesEmptyBodyForNull) ? '' : data;

    const headers = new FeignHeaders(response.headers);
    headers.set('Content-Type', 'application/json');
    headers.delete('content-length');
    return new RawResponse(response.status, headers, Buffer.from(body), response.request);
  }

  toError(attempt: Attempt, response: RawResponse, envelope: Envelope, reader: JsonParser): Error {
    const { json, code, writtenCode } = envelope;
    const { status, headers } = response;
    const body = parseOrUndefined(json, reader) ?? json;

    const messages = this.messagePaths.map((path) => parseScalar(textAt(json, path)));
    const serviceMessage = messages.find(Boolean) ?? '';
    const excerpt = (quoted: unknown, length: number): string =>
      excerptOf(String(quoted), response.body, attempt.call.redactor, attempt.request, length);
    const reason = excerpt(serviceMessage, this.setup.settings.errorExcerpt);

    let message = `${attempt.line} answered ${status} with the code ${excerpt(writtenCode, LONGEST_SHOWN_CODE)}`;
    if (reason !== '') message += `: ${reason}`;
    const error = new FeignEnvelopeError(message, attempt.origin, { status, headers, body }, code);
    bodyBytesByError.set(error, response.body);
    return error;
  }

  /** The `Content-Type` is not asked, since it is often wrong. */
  #read(response: RawResponse): Envelope | undefined {
    if (!mayStartObject(response.body) || response.status === PARTIAL_CONTENT) return undefined;
    const { json, isDamaged } = textOf(response);
    const codeText = textAt(json, this.codePath);
    const code = parseScalar(codeText);
    if (code === undefined) return undefined;

    const writtenCode = typeof code === 'string' ? code : codeText!;
    return { json, isDamaged, code, writtenCode, isSuccess: this.successCodes.includes(writtenCode) };
  }

  /** An envelope without data is normal for a method without a result. One with an object elsewhere is not. */
  #warnOfDataElsewhere(json: string): void {
    const { method, source, warnOnce } = this.setup;
    if (method.discardsBody || json.length > LONGEST_EXAMINED_CHARACTERS) return;
    const knownNames = [this.codePath, this.dataPath!].map((path) => path.split('.')[0]);
    const fields = Object.entries(parseOrUndefined(json) ?? {});
    const other = fields.find(
      ([name, value]) => typeof value === 'object' && value !== null && !knownNames.includes(name),
    );
    if (!other) return;
    const problem = `its envelope has no '${this.dataPath}', but an object or a list in another field`;
    warnOnce(`${source.methodKey}: ${problem}. If that is the result, name the field in envelope.data.`);
  }
}

export function hasEnvelope({ settings }: MethodSetup<typeof envelopeSettings>): boolean {
  return settings.envelope !== undefined && !settings.envelope.none;
}

/**
 * Judges each response by its envelope, before the token and the load balancer see it. The decoding unwraps it later, so
 * that interceptors and the cache get it as the service has sent it.
 */
export function withEnvelope(next: Send, setup: Setup): Send {
  const reader = EnvelopeReader.of(setup);
  if (!reader) return next;

  /** A service may send an envelope in place of a stream. A stream that may stay open for long is not waited for. */
  async function gatherEnvelope(response: RawResponse, envelopes: EnvelopeReader): Promise<void> {
    const { type } = mediaTypeOf(response.headers.get('content-type'));
    if (type === 'text/event-stream' || isJsonLines(type)) return;
    const mostBytes = envelopes.readsJson ? setup.settings.maxResponseSize : LONGEST_FAILURE_BYTES;
    await gatherIfShort(response, mostBytes, (start) => envelopes.mayStartEnvelope(start));
  }

  return async (attempt) => {
    const response = await next(attempt);
    if (response.stream && isSuccess(response.status)) await gatherEnvelope(response, reader);
    reader.judge(response);
    return response;
  };
}
