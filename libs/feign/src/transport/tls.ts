import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import tls from 'node:tls';
import { codeOf, messageOf } from '../http/errors.js';
import { flag, secret, section, text } from '../settings/kinds.js';

export const tlsSettings = section({ ca: text, cert: text, key: secret, rejectUnauthorized: flag }).describe(
  'PEM text or file paths.',
);

/** With PEM text in place of paths. */
export type TlsOptions = Partial<NonNullable<typeof tlsSettings.value>> & {
  /** The system's authorities count as well as `ca`. */
  readonly trustsSystem?: boolean;
};

function readPem(setting: string, value: string | undefined): string | undefined {
  if (value === undefined || value.includes('-----BEGIN')) return value;
  try {
    return readFileSync(value, 'utf8');
  } catch (error) {
    // A key that lost its first line would be shown as if it were a path.
    const file = setting.endsWith('key') ? 'file' : `file '${value}'`;
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`${setting} is not PEM text, and the ${file} cannot be read (${codeOf(error)})`);
  }
}

/** Reads the files that the setting `name` gives, and checks that the pieces fit. */
export function loadTls(given: TlsOptions, name: string): TlsOptions {
  const [ca, cert, key] = (['ca', 'cert', 'key'] as const).map((piece) => readPem(`${name}.${piece}`, given[piece]));
  if (!cert !== !key) throw new Error(`${name}.cert and ${name}.key go together. Set both`);
  try {
    if (ca !== undefined) new X509Certificate(ca);
    tls.createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new Error(`${name}.ca, ${name}.cert or ${name}.key cannot be used: ${messageOf(error)}`, { cause: error });
  }
  return { ...given, ca, cert, key };
}

function systemAuthorities(): readonly string[] {
  const known = (tls as { getCACertificates?(): string[] }).getCACertificates?.();
  if (known) return known;
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return extra && existsSync(extra) ? [...tls.rootCertificates, readFileSync(extra, 'utf8')] : tls.rootCertificates;
}

/** The options of a connection. The certificates are parsed here, once for all of a pool's connections. */
export function secureOptions({
  ca,
  cert,
  key,
  rejectUnauthorized,
  trustsSystem,
}: TlsOptions = {}): tls.ConnectionOptions {
  const authorities = ca !== undefined && trustsSystem ? [...systemAuthorities(), ca] : ca;
  const secureContext = tls.createSecureContext({ ca: authorities, cert, key });
  return rejectUnauthorized === undefined ? { secureContext } : { secureContext, rejectUnauthorized };
}
