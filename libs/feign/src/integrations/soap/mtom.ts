import { unescape } from 'node:querystring';
import { parse } from 'content-type';
import { FeignHeaders } from '../../http/headers.js';
import { RawResponse } from '../../http/response.js';

const idOf = (written = ''): string => written.trim().replace(/^<|>$/g, '');

function partOf(bytes: Buffer, { status, request }: RawResponse): RawResponse {
  const end = bytes.indexOf('\r\n\r\n');
  if (end < 0) throw new Error('a part of the multipart body has no end to its headers');
  const headers = new FeignHeaders();
  const head = bytes.toString('latin1', 0, end).replace(/\r\n[ \t]+/g, ' ');
  for (const [, name, value] of head.matchAll(/^([\w-]+):(.*)$/gm)) headers.append(name!, value!.trim());
  const content = bytes.subarray(end + 4);
  const encoding = headers.get('content-transfer-encoding')?.toLowerCase() ?? 'binary';
  if (!/^(binary|[78]bit|base64)$/.test(encoding))
    throw new Error(`a part has the encoding ${encoding}, which is not read`);
  return new RawResponse(
    status,
    headers,
    encoding === 'base64' ? Buffer.from(content.toString(), 'base64') : content,
    request,
  );
}

/** The envelope of a reply, and its attachments by the `cid:` URLs that lead to them. Most replies have none. */
export function unpack(response: RawResponse): { envelope: RawResponse; attachment(url: string): Buffer | undefined } {
  const { type, parameters } = parse(response.headers.get('content-type') ?? '');
  if (type !== 'multipart/related') return { envelope: response, attachment: () => undefined };
  const body = Buffer.concat([Buffer.from('\r\n'), response.body]);
  const delimiter = `\r\n--${parameters.boundary}`;
  const parts: RawResponse[] = [];
  for (let at = body.indexOf(delimiter); ;) {
    const start = at + delimiter.length;
    if (at >= 0 && parts.length > 0 && body.toString('latin1', start, start + 2) === '--') break;
    at = at < 0 ? at : body.indexOf(delimiter, start);
    if (at < 0) throw new Error('the multipart body is not whole');
    parts.push(partOf(body.subarray(start, at), response));
  }
  const byId = new Map(parts.map((part) => [idOf(part.headers.get('content-id')), part]));
  return {
    envelope: (parameters.start && byId.get(idOf(parameters.start))) || parts[0]!,
    attachment: (url) => (byId.get(unescape(url.slice('cid:'.length))) ?? byId.get(url.slice('cid:'.length)))?.body,
  };
}
