import { relative } from 'node:path';
import { unescape } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { codeOf, messageOf } from '#feign/http/errors.js';
import { Refusal } from '../../../cli/src/refusal.js';
import { DocumentLoader, type FetchOptions, isHttp, isLocalFile } from './document-loader.js';
import { DocumentNode } from './document-node.js';
import { parseDocument, type Transform } from './parsing.js';

const MAX_DOCUMENTS = 10_000;
const MAX_REF_DEPTH = 100;

/** A `$ref` leads nowhere. That stops a command only if it needs the part in which the `$ref` stands. */
export class BrokenRef extends Refusal {}

/** Holds the files of a description, follows the `$ref`s between them, and collects the warnings about them. */
export class Documents {
  readonly warnings = new Set<string>();
  readonly #loader: DocumentLoader;
  /**
   * Maps each file's URL to its root, or to the reason why it could not be loaded. That reason is thrown only when a
   * `$ref` to the file is followed, because an example may hold a `$ref` key that is no reference.
   */
  readonly #loaded = new Map<string, DocumentNode | Refusal>();
  /** Counts the nested calls of `resolve`. It is a field because `resolve` also recurses through `follow`. */
  #refDepth = 0;

  /** @param source The path or the URL of the description's main file. */
  constructor(source: string, options: FetchOptions) {
    this.#loader = new DocumentLoader(source, options);
  }

  /**
   * Loads the main file and all the files that `$ref`s lead to, and returns the root of the main file.
   * @param transformRoot Changes the main file before its `$ref`s are followed.
   */
  async open(transformRoot?: Transform): Promise<DocumentNode> {
    const { rootUrl } = this.#loader;
    const pending = [rootUrl];

    while (pending.length > 0) {
      const url = pending.pop()!;
      if (this.#loaded.has(url.href)) continue;
      if (this.#loaded.size >= MAX_DOCUMENTS) throw new Refusal(`the description has more than ${MAX_DOCUMENTS} files`);

      const transform = url === rootUrl ? transformRoot : undefined;
      const externalRefs = await this.#load(url, transform);
      for (const ref of externalRefs) {
        const referencedUrl = documentUrlOf(ref, url);
        if (referencedUrl) pending.push(referencedUrl);
      }
    }

    const root = this.#loaded.get(rootUrl.href)!;
    if (root instanceof Refusal) throw root;
    return root;
  }

  warn(node: DocumentNode, problem: string): void {
    this.warnings.add(`${node.pointer}: ${problem}`);
  }

  /** Follows a chain of `$ref`s to its end. A node without a `$ref` is returned as it is. */
  resolve(node: DocumentNode): DocumentNode {
    this.#refDepth++;
    try {
      if (this.#refDepth > MAX_REF_DEPTH) {
        throw new Refusal(`${node.pointer}: its $refs form a cycle that leads to nothing`);
      }
      return node.isRef ? this.resolve(this.follow(node)) : node;
    } finally {
      this.#refDepth--;
    }
  }

  /** Follows one reference that is written at a node, by default its `$ref`. It throws if that leads nowhere. */
  follow(node: DocumentNode, ref = node.text('$ref')!): DocumentNode {
    const url = ref.startsWith('#') ? node.document.url : documentUrlOf(ref, node.document.url);
    const root = url ? this.#loaded.get(url.href) : undefined;
    if (root === undefined) throw brokenRefError(node, ref, 'it is no valid reference');
    if (root instanceof Refusal) throw brokenRefError(node, ref, root.message);

    const fragment = fragmentOf(ref);
    const isJsonPointer = fragment === '' || fragment.startsWith('/');
    let current = isJsonPointer ? root : findAnchor(root, fragment);
    if (!current) throw brokenRefError(node, ref, `no schema has the anchor '${fragment}'`);

    // This walks the keys of a JSON Pointer. An anchor has no slash, and so gives no keys.
    for (const escapedKey of fragment.split('/').slice(1)) {
      const key = escapedKey.replaceAll('~1', '/').replaceAll('~0', '~');
      // A pointer may pass through another `$ref` on its way. Following the one that we started from would never end.
      const leadsThroughOtherRef = !current.has(key) && current.isRef && current.value !== node.value;
      if (leadsThroughOtherRef) current = this.resolve(current);

      if (!current.has(key)) throw brokenRefError(node, ref, `${current.pointer} has no '${key}'`);
      current = current.at(key);
    }
    return current;
  }

  /** Works like `follow`, but returns undefined if the reference leads nowhere. */
  tryFollow(node: DocumentNode, ref: string): DocumentNode | undefined {
    try {
      return this.follow(node, ref);
    } catch {
      return undefined;
    }
  }

  /** Stores a file or the reason why it cannot be loaded, and returns its `$ref`s to other files. */
  async #load(url: URL, transform: Transform | undefined): Promise<Set<string>> {
    const label = labelOf(url);
    const warn = (problem: string): void => {
      this.warnings.add(`${label}: ${problem}`);
    };

    try {
      const bytes = await this.#loader.load(url, label);
      const { value, externalRefs } = await parseDocument(bytes, label, warn, transform);
      this.#loaded.set(url.href, new DocumentNode(value, { url, label }));
      return externalRefs;
    } catch (error) {
      this.#loaded.set(url.href, toRefusal(error, label));
      return new Set();
    }
  }
}

/** Returns the name that messages use for a file. An HTTP URL loses its credentials and query, which may be secret. */
function labelOf(url: URL): string {
  if (isHttp(url)) return url.origin + url.pathname;
  if (isLocalFile(url)) return relative('.', fileURLToPath(url));
  return url.href;
}

function toRefusal(error: unknown, label: string): Refusal {
  if (error instanceof Refusal) return error;

  const reason = codeOf((error as Error).cause) ?? codeOf(error) ?? messageOf(error);
  return new Refusal(`${label}: it cannot be read (${reason})`);
}

function brokenRefError(node: DocumentNode, ref: string, reason: string): Refusal {
  return new BrokenRef(`${node.pointer}: the $ref '${ref}' cannot be followed: ${reason}`);
}

/** Returns the URL of the file that a reference points into, or undefined if it is not a valid URL. */
function documentUrlOf(ref: string, base: URL): URL | undefined {
  const address = ref.split('#', 1)[0]!;
  return URL.canParse(address, base.href) ? new URL(address, base) : undefined;
}

function fragmentOf(ref: string): string {
  const hashIndex = ref.indexOf('#');
  return hashIndex < 0 ? '' : unescape(ref.slice(hashIndex + 1));
}

function findAnchor(node: DocumentNode, anchor: string): DocumentNode | undefined {
  if (node.raw('$anchor') === anchor) return node;

  for (const child of node.children()) {
    const found = findAnchor(child, anchor);
    if (found) return found;
  }
  return undefined;
}
