import type { Operation, Security } from '../model.js';
import type { Documents } from './documents.js';
import type { Spot } from './spot.js';

const requirementsOf = (operation: Spot, root: Spot): Spot[] =>
  (operation.has('security') ? operation : root).all('security');
const schemesIn = ({ value }: Spot): string[] => Object.keys(Object(value) as object);

/** Whether an operation takes credentials. Where no operation says that it does, all are taken to. */
export function accessOf(operation: Spot, root: Spot, hasSecurity: boolean): Operation['access'] {
  const requirements = requirementsOf(operation, root);
  if (requirements.flatMap(schemesIn).length > 0) return 'secured';
  const isExplicit = operation.has('security') && requirements.length === 0;
  return !hasSecurity ? 'secured' : isExplicit ? 'public' : 'unmarked';
}

export const hasSecurity = (operations: readonly Spot[], root: Spot): boolean =>
  operations.some((operation) => requirementsOf(operation, root).flatMap(schemesIn).length > 0);

function securityOf(scheme: Spot, scopes: string[], base: string | undefined, documents: Documents): Security {
  const [type, word] = [scheme.text('type'), scheme.text('scheme')?.toLowerCase()];
  if (type === 'apiKey') return { kind: 'apiKey', name: scheme.text('name') ?? '', in: scheme.text('in') ?? 'header' };
  if (type === 'basic' || word === 'basic') return { kind: 'basic' };
  if (type === 'mutualTLS') return { kind: 'certificate' };
  if (word === 'bearer') return { kind: 'bearer' };
  const flow = scheme.text('flow') === 'application' ? scheme : scheme.at('flows').at('clientCredentials');
  const tokenUrl = flow.text('tokenUrl');
  if (tokenUrl !== undefined)
    return { kind: 'oauth2', tokenUrl: URL.canParse(tokenUrl, base) ? new URL(tokenUrl, base).href : tokenUrl, scopes };
  const hasToken = type === 'oauth2' || type === 'openIdConnect';
  documents.warn(
    scheme,
    hasToken
      ? 'only the client credentials flow is built in, so get the token yourself, and set auth.bearer'
      : `the scheme '${word ?? type}' is not built in. Write a request interceptor for it`,
  );
  return { kind: hasToken ? 'bearer' : 'other' };
}

/** The ways to authenticate, each a list of all that it needs. Those that need most come first. */
export function readSecurity(
  operations: readonly Spot[],
  root: Spot,
  server: string | undefined,
  documents: Documents,
): Security[][] {
  const requirements = operations.flatMap((operation) => requirementsOf(operation, root));
  const declared = [...root.at('components').all('securitySchemes'), ...root.all('securityDefinitions')];
  const used = requirements.map(schemesIn).filter((names) => names.length > 0);
  const ways = used.length > 0 ? used : declared.map(({ key }) => [key]);
  const { url } = root.document;
  const base = URL.canParse(server ?? '') ? `${server}/` : url.protocol === 'file:' ? undefined : url.href;
  const schemes = declared
    .filter(({ key }) => ways.some((names) => names.includes(key)))
    .map((spot) => {
      const scopes = [...new Set(requirements.flatMap((requirement) => requirement.texts(spot.key)))];
      return { key: spot.key, security: securityOf(documents.resolve(spot), scopes, base, documents) };
    });
  return [...new Set(ways.map((names) => JSON.stringify(names.toSorted())))]
    .map((names) => schemes.filter(({ key }) => (JSON.parse(names) as string[]).includes(key)))
    .sort((left, right) => right.length - left.length || schemes.indexOf(left[0]!) - schemes.indexOf(right[0]!))
    .map((way) => way.map(({ security }) => security));
}
