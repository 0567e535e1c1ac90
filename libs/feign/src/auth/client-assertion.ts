import { createPrivateKey, hash, type KeyObject, randomUUID, X509Certificate } from 'node:crypto';

const CURVES: Readonly<Record<string, string>> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' };
const LIFETIME = '60s';

/** The algorithms that a key can sign with. The first is the default. */
function algorithmsOf({ asymmetricKeyType: type, asymmetricKeyDetails }: KeyObject): string[] {
  if (type === 'rsa') return ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'];
  return type === 'ed25519' ? ['EdDSA'] : [CURVES[asymmetricKeyDetails?.namedCurve ?? ''] ?? []].flat();
}

function parsed<T>(setting: string, parse: () => T): T {
  try {
    return parse();
  } catch {
    throw new Error(`auth.oauth2.${setting} cannot be read. It must be unencrypted PEM`);
  }
}

export interface AssertionOptions {
  readonly clientId: string;
  /** PEM text, as is the certificate. */
  readonly privateKey: string;
  readonly certificate?: string;
  readonly keyId?: string;
  readonly algorithm?: string;
}

/** Checks the key, and gives the function that signs a `private_key_jwt` for an audience. */
export function assertionSigner(options: AssertionOptions): (audience: string) => Promise<string> {
  const { clientId, keyId: kid, certificate: pem } = options;
  const key = parsed('privateKey', () => createPrivateKey(options.privateKey));
  const algorithms = algorithmsOf(key);
  const { algorithm: alg = algorithms[0] ?? '' } = options;
  if (!algorithms.includes(alg))
    throw new Error(
      `auth.oauth2.privateKey can sign with ${algorithms.join(', ') || 'no algorithm of JWT'}, not '${alg}'`,
    );
  const certificate = pem === undefined ? undefined : parsed('certificate', () => new X509Certificate(pem));
  if (certificate?.checkPrivateKey(key) === false)
    throw new Error('auth.oauth2.certificate is not that of the privateKey');
  const header = { alg, kid, 'x5t#S256': certificate && hash('sha256', certificate.raw, 'base64url') };
  return async (audience) => {
    const { SignJWT } = await import('jose/jwt/sign');
    const claims = { iss: clientId, sub: clientId, aud: audience, jti: randomUUID() };
    return new SignJWT(claims)
      .setProtectedHeader(header)
      .setIssuedAt()
      .setNotBefore('0s')
      .setExpirationTime(LIFETIME)
      .sign(key);
  };
}
