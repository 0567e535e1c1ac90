import type { Api, Operation } from '../model.js';
import { Refusal } from '../../../cli/src/refusal.js';
import { breakCycles } from './cycles.js';
import type { FetchOptions } from './document-loader.js';
import type { DocumentNode } from './document-node.js';
import { readDocumentation } from './documentation.js';
import { Documents } from './documents.js';
import { findOperations, OperationReader } from './operations.js';
import { applyOverlay } from './overlay.js';
import { SchemaReader } from './schemas.js';
import { needsCredentials, readAccess, readSchemeNames, readSecurity } from './security.js';
import { readServer } from './servers.js';

const OPENAPI_3_VERSION = /^3\b/;
const SWAGGER_2_VERSION = /^2\b/;
const SPRINGDOC_SERVER_DESCRIPTION = 'Generated server url';

export interface ReadOptions extends FetchOptions {
  /** This is the path or the URL of an OpenAPI Overlay to apply to the description. */
  readonly overlay: string | undefined;
  readonly isSpring: boolean;
}

/** Reads a Swagger 2.0 or OpenAPI 3 description from a file or a URL. */
export async function readDescription(source: string, options: ReadOptions): Promise<{ api: Api; warnings: string[] }> {
  const documents = new Documents(source, options);
  const root = await openWithOverlay(documents, options.overlay);
  checkVersion(root);
  if (root.has('paths') && !root.at('paths').isObject) documents.warn(root.at('paths'), 'it is not an object');

  const isSpring = options.isSpring || isWrittenBySpringdoc(root);
  const schemas = new SchemaReader(documents, { isSpring });
  schemas.readListed([...root.at('components').all('schemas'), ...root.all('definitions')]);

  const server = readServer(root, documents);
  const entries = findOperations(root, documents);
  const operationNodes = entries.map((entry) => entry.node);
  const apiHasSecurity = operationNodes.some((node) => needsCredentials(node, root));

  const reader = new OperationReader(root, documents, schemas, { isSpring });
  const operations = entries.map((entry): Operation => {
    const { node, pathItem, path } = entry;
    const operationServer = readServer(node, documents) ?? readServer(pathItem, documents);
    return {
      id: node.text('operationId'),
      verb: node.key.toUpperCase(),
      path,
      pointer: node.pointer,
      tags: node.texts('tags'),
      // If no operation asks for credentials, the description says nothing of security, and all are taken to need them.
      access: apiHasSecurity ? readAccess(node, root) : 'secured',
      schemeNames: readSchemeNames(node, root),
      server: operationServer === server ? undefined : operationServer,
      ...readDocumentation(node),
      ...reader.read(entry),
    };
  });
  breakCycles(schemas.all, (warning) => documents.warnings.add(warning));

  const api: Api = {
    title: root.at('info').text('title'),
    file: root.document.label,
    server,
    security: readSecurity(operationNodes, root, server, documents),
    isSpring,
    operations,
    schemas: schemas.all,
  };
  return { api, warnings: [...documents.warnings] };
}

async function openWithOverlay(documents: Documents, overlaySource: string | undefined): Promise<DocumentNode> {
  if (overlaySource === undefined) return documents.open();

  const overlayDocuments = new Documents(overlaySource, { allowsRemote: false, headers: new Headers() });
  const overlay = await overlayDocuments.open();
  for (const warning of overlayDocuments.warnings) documents.warnings.add(warning);

  const warn = (warning: string) => documents.warnings.add(warning);
  return documents.open((document) => applyOverlay(document, overlay, warn));
}

function checkVersion(root: DocumentNode): void {
  const { label } = root.document;
  const version = root.text('openapi') ?? root.text('swagger');
  if (version === undefined) {
    throw new Refusal(`${label}: it is no API description, as it has neither 'openapi' nor 'swagger' at its top`);
  }

  const supportedVersion = root.has('openapi') ? OPENAPI_3_VERSION : SWAGGER_2_VERSION;
  if (!supportedVersion.test(version)) {
    throw new Refusal(`${label}: its version is ${version}. Swagger 2.0 and OpenAPI 3 are read`);
  }
}

function isWrittenBySpringdoc(root: DocumentNode): boolean {
  const [firstServer] = root.all('servers');
  return firstServer?.text('description') === SPRINGDOC_SERVER_DESCRIPTION;
}
