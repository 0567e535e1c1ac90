import { createPrivateKey, hash, type KeyObject, randomUUID, X509Certificate } from 'node:crypto';

const RSA_ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'];
const ALGORITHMS_BY_CURVE: Readonly<Record<string, string[]>> = {
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
};
const ASSERTION_LIFETIME = '60s';

/** The algorithms that a key can sign with. The first is the default. */
function algorithmsOf(key: KeyObject): string[] {
  if (key.asymmetricKeyType === 'rsa') return RSA_ALGORITHMS;
  if (key.asymmetricKeyType === 'ed25519') return ['EdDSA'];
  return ALGORITHMS_BY_CURVE[key.asymmetricKeyDetails?.namedCurve ?? ''] ?? [];
}

function parsePem<T>(setting: string, parse: () => T): T {
  try {
    return parse();
  } catch {
    throw new Error(`auth.oauth2.${setting} cannot be read. It must be unencrypted PEM`);
  }
}

/** Checks that the certificate belongs to the key, and returns its SHA-256 thumbprint. */
function thumbprintOf(pem: string, key: KeyObject): string {
  const certificate = parsePem('certificate', () => new X509Certificate(pem));
  if (!certificate.checkPrivateKey(key)) throw new Error('auth.oauth2.certificate is not that of the privateKey');
  return hash('sha256', certificate.raw, 'base64url');
}

export interface AssertionOptions {
  readonly clientId: string;
  /** PEM text. */
  readonly privateKey: string;
  /** PEM text. */
  readonly certificate?: string;
  readonly keyId?: string;
  readonly algorithm?: string;
}

/** Signs a new `private_key_jwt` (RFC 7523), with which the client proves to that audience who it is. */
export type SignAssertion = (audience: string) => Promise<string>;

/** Throws if the key, the algorithm and the certificate do not fit together. */
export function assertionSigner(options: AssertionOptions): SignAssertion {
  const { clientId, keyId, certificate } = options;
  const key = parsePem('privateKey', () => createPrivateKey(options.privateKey));

  const algorithms = algorithmsOf(key);
  const algorithm = options.algorithm ?? algorithms[0] ?? '';
  if (!algorithms.includes(algorithm)) {
    const possible = algorithms.join(', ') || 'no algorithm of JWT';
    throw new Error(`auth.oauth2.privateKey can sign with ${possible}, not '${algorithm}'`);
  }

  const thumbprint = certificate === undefined ? undefined : thumbprintOf(certificate, key);
  const header = { alg: algorithm, kid: keyId, 'x5t#S256': thumbprint };

  return async (audience) => {
    const { SignJWT } = await import('jose/jwt/sign');
    const claims = { iss: clientId, sub: clientId, aud: audience, jti: randomUUID() };
    return new SignJWT(claims)
      .setProtectedHeader(header)
      .setIssuedAt()
      .setNotBefore('0s')
      .setExpirationTime(ASSERTION_LIFETIME)
      .sign(key);
  };
}
