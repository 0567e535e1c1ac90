import type { NamedSecurity, Operation, Security } from '../model.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';

/** Returns whether an operation names a security scheme, itself or through the description's root. */
export function needsCredentials(operation: DocumentNode, root: DocumentNode): boolean {
  return requirementsOf(operation, root).some((requirement) => schemeNamesOf(requirement).length > 0);
}

export function readSchemeNames(operation: DocumentNode, root: DocumentNode): string[][] {
  return requirementsOf(operation, root).map(schemeNamesOf);
}

export function readAccess(operation: DocumentNode, root: DocumentNode): Operation['access'] {
  if (needsCredentials(operation, root)) return 'secured';

  const hasEmptySecurity = operation.has('security') && operation.all('security').length === 0;
  return hasEmptySecurity ? 'public' : 'unmarked';
}

/**
 * Returns the ways to authenticate, each as a list of the schemes that must be sent together. Ways with more schemes
 * come first, and ways of equal length follow the order in which their schemes are declared.
 */
export function readSecurity(
  operations: readonly DocumentNode[],
  root: DocumentNode,
  server: string | undefined,
  documents: Documents,
): NamedSecurity[][] {
  const requirements = operations.flatMap((operation) => requirementsOf(operation, root));
  const declarations = [...root.at('components').all('securitySchemes'), ...root.all('securityDefinitions')];
  const combinations = findCombinations(requirements, declarations);
  const baseUrl = findBaseUrl(server, root.document.url);

  const usedNames = new Set(combinations.flat());
  const usedDeclarations = declarations.filter((declaration) => usedNames.has(declaration.key));
  const schemes = usedDeclarations.map((declaration) => {
    const name = declaration.key;
    const scopes = new Set(requirements.flatMap((requirement) => requirement.texts(name)));
    return { name, security: readScheme(documents.resolve(declaration), [...scopes], baseUrl, documents) };
  });

  const ways = combinations.map((names) => schemes.filter((scheme) => names.includes(scheme.name)));
  ways.sort((left, right) => {
    if (left.length !== right.length) return right.length - left.length;
    return schemes.indexOf(left[0]!) - schemes.indexOf(right[0]!);
  });
  return ways.map((way) => way.map(({ name, security }) => ({ ...security, key: name })));
}

function requirementsOf(operation: DocumentNode, root: DocumentNode): DocumentNode[] {
  const owner = operation.has('security') ? operation : root;
  return owner.all('security');
}

function schemeNamesOf(requirement: DocumentNode): string[] {
  return Object.keys(requirement.value ?? {});
}

/**
 * Returns the distinct sets of schemes that operations require. If they require none, each scheme is a set of its own.
 */
function findCombinations(requirements: readonly DocumentNode[], declarations: readonly DocumentNode[]): string[][] {
  const required = requirements.map(schemeNamesOf).filter((names) => names.length > 0);
  const combinations = required.length > 0 ? required : declarations.map((declaration) => [declaration.key]);

  const distinct = new Map<string, string[]>();
  for (const names of combinations) distinct.set(JSON.stringify(names.toSorted()), names);
  return [...distinct.values()];
}

/** Returns the URL against which a relative token URL is resolved, if one is known. */
function findBaseUrl(server: string | undefined, documentUrl: URL): string | undefined {
  if (server !== undefined && URL.canParse(server)) return `${server}/`;
  return documentUrl.protocol === 'file:' ? undefined : documentUrl.href;
}

function readScheme(node: DocumentNode, scopes: string[], baseUrl: string | undefined, documents: Documents): Security {
  const type = node.text('type');
  const httpScheme = node.text('scheme')?.toLowerCase();
  if (type === 'apiKey') return { kind: 'apiKey', name: node.text('name') ?? '', in: node.text('in') ?? 'header' };
  if (type === 'basic' || httpScheme === 'basic') return { kind: 'basic' };
  if (type === 'mutualTLS') return { kind: 'certificate' };
  if (httpScheme === 'bearer') return { kind: 'bearer' };

  // Swagger 2.0 calls the client credentials flow `application`, and describes it in the scheme itself.
  const flow = node.text('flow') === 'application' ? node : node.at('flows').at('clientCredentials');
  const writtenUrl = flow.text('tokenUrl');
  if (writtenUrl !== undefined) {
    const tokenUrl = URL.canParse(writtenUrl, baseUrl) ? new URL(writtenUrl, baseUrl).href : writtenUrl;
    return { kind: 'oauth2', tokenUrl, scopes };
  }

  if (type === 'oauth2' || type === 'openIdConnect') {
    documents.warn(
      node,
      'only the client credentials flow is built in, so get the token yourself, and set auth.bearer',
    );
    return { kind: 'bearer' };
  }
  documents.warn(node, `the scheme '${httpScheme ?? type}' is not built in. Write a request interceptor for it`);
  return { kind: 'other' };
}
