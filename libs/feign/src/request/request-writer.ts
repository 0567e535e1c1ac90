import type { Awaitable } from '../async/awaitable.js';
import type { Call, PageRequest } from '../call/call.js';
import type { MethodMetadata, Paging, ParameterMetadata } from '../contract/metadata.js';
import { queryOfLink } from '../http/link.js';
import { FeignRequest, NO_CONTEXT } from '../http/request.js';
import { isMissing, requireEntries } from '../text/values.js';
import type { Args } from './argument-reader.js';
import type { BodySource } from './body-source.js';
import { type ParsedCallOptions, readBaseUrl, readLink } from './call-options.js';
import { copyWithEntries } from './formats.js';
import { type HeaderWriter, setHeader } from './header-writer.js';
import { SIGNAL_AS_BODY } from './json.js';
import type { QueryWriter } from './query-writer.js';
import type { UriTemplate } from './uri-template.js';

/** Sets the request's body. `isText` says that the value is the finished text of a body template. */
export type EncodeBody = (value: unknown, request: FeignRequest, isText: boolean, args: Args) => Awaitable<void>;

/** The parts of a method's request, which are compiled at start-up. */
interface RequestParts {
  readonly method: MethodMetadata;
  readonly parameters: readonly ParameterMetadata[];
  readonly uri: UriTemplate;
  readonly query: QueryWriter;
  readonly headers: HeaderWriter;
  readonly body: BodySource | undefined;
  readonly encodeBody: EncodeBody;
}

/** A copy of a body argument, in which these fields replace those of the same name. */
function withFields(body: unknown, fields: NonNullable<PageRequest['values']>): object {
  const original = body ?? {};
  const entries = requireEntries(original, "with @Paged's in: 'body', the body");
  const keptEntries = entries.filter(([name]) => !fields.some(([replacedName]) => replacedName === name));
  return copyWithEntries(original, [...keptEntries, ...fields]);
}

/** Puts together the request of each call of one method. */
export class RequestWriter {
  readonly #baseUrlParameter: ParameterMetadata | undefined;
  readonly #urlParameter: ParameterMetadata | undefined;

  constructor(private readonly parts: RequestParts) {
    this.#baseUrlParameter = parts.parameters.find(({ kind }) => kind === 'baseUrl');
    this.#urlParameter = parts.parameters.find(({ kind }) => kind === 'url');
  }

  /** Sets the call's `request`, `link` and `baseUrl`. Returns a promise only if the body's encoder does. */
  write(call: Call, queryMaps: readonly unknown[], callOptions: ParsedCallOptions | undefined): Awaitable<void> {
    const { method, uri, headers } = this.parts;
    const { args, page } = call;
    const context = callOptions?.context ?? NO_CONTEXT;

    const link = this.#findLink(call);
    const pairs = this.#queryPairs(call, link, queryMaps);
    // A link that is only a query keeps the path that the call would have had.
    const usesMethodPath = link === undefined || link.startsWith('?');
    const path = usesMethodPath ? uri.path(args) : '';
    const query = this.parts.query.toQuery(pairs, this.#pageValuesIn('query', call));
    const requestHeaders = headers.write(args).maskLike(call.redactor);

    const pageOfList = call.paging && {
      items: call.paging.items,
      hasNextFunction: Boolean(call.paging.next),
      index: page?.counts?.pageCount ?? 0,
    };
    const request = new FeignRequest(call.methodKey, method.verb, path, query, requestHeaders, {
      args,
      context,
      pageOfList,
    });
    call.request = request;
    call.link = usesMethodPath ? undefined : link;

    if (page?.cursor) {
      // The id must be sent as UTF-8, but Node writes a header as Latin-1. So each byte of the id becomes one
      // character.
      const lastEventId = Buffer.from(page.cursor.lastEventId!).toString('latin1');
      request.headers.set('Last-Event-ID', lastEventId);
    }
    if (this.#baseUrlParameter) call.baseUrl = readBaseUrl(args[this.#baseUrlParameter.index]);
    for (const [name, value] of callOptions?.headers ?? []) setHeader(request.headers, name, value);
    for (const [name, value] of this.#pageValuesIn('header', call) ?? []) setHeader(request.headers, name, value);

    return this.#writeBody(request, call);
  }

  /** The values that ask for a later page, if `@Paged` puts them in this place. */
  #pageValuesIn(place: Paging['in'], { page, paging }: Call): PageRequest['values'] {
    if (!page) return undefined;
    const declaredPlace = paging?.in ?? 'query';
    return declaredPlace === place ? page.values : undefined;
  }

  /** Returns the link that replaces the method's URI: the link to a later page, or else the `@Url` argument. */
  #findLink({ page, args }: Call): string | undefined {
    if (page?.link !== undefined) return page.link;
    return this.#urlParameter ? readLink(args[this.#urlParameter.index]) : undefined;
  }

  #queryPairs({ page, args }: Call, link: string | undefined, queryMaps: readonly unknown[]): string[] {
    const { uri, query } = this.parts;
    const initialPairs = link === undefined ? uri.query(args) : queryOfLink(link).split('&').filter(Boolean);

    // The link to a later page already holds all the arguments that the service wants.
    if (page?.link) return initialPairs;
    return query.addArguments(initialPairs, args, queryMaps);
  }

  #writeBody(request: FeignRequest, call: Call): Awaitable<void> {
    const { method, body, encodeBody } = this.parts;
    const { args } = call;
    let value = body?.read(args);
    if (value instanceof AbortSignal) throw new Error(`${body!.label} ${SIGNAL_AS_BODY}`);
    const pageValues = this.#pageValuesIn('body', call);
    if (pageValues) value = withFields(value, pageValues);

    // A protocol writes every request, even one without a body argument.
    if (method.protocol) {
      const isText = false;
      return encodeBody(value, request, isText, args);
    }
    if (isMissing(value)) {
      // A method that has no body parameter, and itself declares a `Content-Type`, keeps that header.
      const keepsContentType = !body && method.keepsContentType;
      if (!keepsContentType) request.headers.delete('content-type');
      return;
    }

    if (body?.impliedType && !request.headers.has('content-type')) {
      request.headers.set('Content-Type', body.impliedType);
    }
    return encodeBody(value, request, body?.isText ?? false, args);
  }
}
