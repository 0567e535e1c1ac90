import { isHttp } from './document-loader.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';

/** Matches a server variable such as `{region}`, and captures its name. */
const SERVER_VARIABLE = /\{([^{}]*)\}/g;
/** Matches the start of `https://example.com` and of `//example.com`. */
const STARTS_WITH_HOST = /^([a-z]+:)?\/\//i;
/** Matches `/v1`, `./v1` and `v1/pets`, but not a host without a scheme, such as `example.com/v1` or `localhost:80`. */
const LOOKS_LIKE_PATH = /^(\.?\/|[^./:]*(\/|$))/;
const TRAILING_SLASHES = /\/+$/;

/** A local file has no origin to resolve a relative URL against, so this one stands in for it. */
const PLACEHOLDER_ORIGIN = 'https://host';

/**
 * Returns the server that a description's root, a path item or an operation declares. The result is an absolute URL
 * without credentials, or only a path.
 */
export function readServer(owner: DocumentNode, documents: Documents): string | undefined {
  if (owner.has('swagger')) return normalizeServerUrl(readSwaggerUrl(owner), owner, documents);

  const [server] = owner.all('servers');
  const template = server?.text('url');
  if (server === undefined || template === undefined) return undefined;

  const variables = server.at('variables');
  const url = template.trim().replace(SERVER_VARIABLE, (variable, name: string) => {
    return variables.at(name).text('default') ?? variable;
  });
  return normalizeServerUrl(url, server, documents);
}

function readSwaggerUrl(root: DocumentNode): string {
  const basePath = root.text('basePath') ?? '';
  const path = basePath.startsWith('/') ? basePath : `/${basePath}`;
  const host = root.text('host');
  return host ? `${chooseSwaggerScheme(root)}://${host}${path}` : path;
}

function chooseSwaggerScheme(root: DocumentNode): 'http' | 'https' {
  const schemes = root.texts('schemes');
  // Without a list, the scheme is the one by which the description itself was loaded.
  if (schemes.length === 0) return root.document.url.protocol === 'http:' ? 'http' : 'https';

  const isHttpOnly = schemes.includes('http') && !schemes.includes('https');
  return isHttpOnly ? 'http' : 'https';
}

function normalizeServerUrl(text: string, node: DocumentNode, documents: Documents): string | undefined {
  const address = resolveServerUrl(text, node.document.url);
  if (address === undefined) {
    documents.warn(node, "the server is no URL that a client can use, so set the client's url");
    return undefined;
  }

  const normalized = address.replace(TRAILING_SLASHES, '');
  return normalized === '' ? undefined : normalized;
}

/** Resolves a server's URL against the description's own. It returns undefined if a client cannot use the result. */
function resolveServerUrl(text: string, documentUrl: URL): string | undefined {
  const isFromFile = documentUrl.protocol === 'file:';
  const base = isFromFile ? PLACEHOLDER_ORIGIN : documentUrl.href;
  const hasUnfilledVariable = text.includes('{') || text.includes('}');
  if (hasUnfilledVariable || !URL.canParse(text, base)) return undefined;

  const url = new URL(text, base);
  if (!isHttp(url)) return undefined;

  const isOriginKnown = !isFromFile || STARTS_WITH_HOST.test(text);
  if (isOriginKnown) return url.origin + url.pathname;
  return LOOKS_LIKE_PATH.test(text) ? url.pathname : undefined;
}
