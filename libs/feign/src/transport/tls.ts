import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import tls from 'node:tls';
import { codeOf, messageOf } from '../http/errors.js';
import { flag, secret, section, type Section, text } from '../settings/kinds.js';

const asFile = { isFile: true };

const tlsShape = {
  /** The authorities to trust, as PEM text or a file's path. */
  ca: text.with(asFile),
  /** The client's certificate, as PEM text or a file's path. */
  cert: text.with(asFile),
  /** The private key of `cert`, as PEM text or a file's path. */
  key: secret.with(asFile),
  /** The path of a PKCS#12 file, in place of `cert` and `key`. */
  pfx: secret.with(asFile).added(),
  /** The passphrase of `pfx`, or of an encrypted `key`. */
  passphrase: secret.added(),
  /** `false` accepts any certificate. */
  rejectUnauthorized: flag,
};

export type TlsSection = Section<typeof tlsShape>;
export const tlsSettings: TlsSection = section(tlsShape);

/** With PEM text in place of paths, and `pfx` as base64. */
export type TlsOptions = Partial<NonNullable<typeof tlsSettings.value>> & {
  /** The system's authorities count as well as `ca`. */
  readonly trustsSystem?: boolean;
};

export function readPem(setting: string, value: string | undefined): string | undefined {
  if (value === undefined || value.includes('-----BEGIN')) return value;
  try {
    return readFileSync(value, 'utf8');
  } catch (error) {
    // A key that lost its first line would be shown as if it were a path.
    const file = /key$/i.test(setting) ? 'file' : `file '${value}'`;
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`${setting} is not PEM text, and the ${file} cannot be read (${codeOf(error)})`);
  }
}

function readPfx(setting: string, path: string | undefined): string | undefined {
  try {
    return path && readFileSync(path, 'base64');
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- the value may be the content, and not a path
    throw new Error(`${setting} must be the path of a PKCS#12 file, and that cannot be read (${codeOf(error)})`);
  }
}

const contextOf = ({ cert, key, pfx, passphrase }: TlsOptions, ca: string | string[] | undefined): tls.SecureContext =>
  tls.createSecureContext({ ca, cert, key, passphrase, pfx: pfx && Buffer.from(pfx, 'base64') });

/** Reads the files that the setting `name` gives, and checks that the pieces fit. */
export function loadTls(given: TlsOptions, name: string): TlsOptions {
  const [ca, cert, key] = (['ca', 'cert', 'key'] as const).map((piece) => readPem(`${name}.${piece}`, given[piece]));
  if (!cert !== !key) throw new Error(`${name}.cert and ${name}.key go together. Set both`);
  if (cert && given.pfx) throw new Error(`${name}.pfx has a certificate already. Remove ${name}.cert and ${name}.key`);
  const loaded = { ...given, ca, cert, key, pfx: readPfx(`${name}.pfx`, given.pfx) };
  try {
    if (ca !== undefined) new X509Certificate(ca);
    contextOf(loaded, ca);
  } catch (error) {
    const pieces = given.pfx ? `${name}.ca or ${name}.pfx` : `${name}.ca, ${name}.cert or ${name}.key`;
    const hint = given.pfx || key?.includes('ENCRYPTED') ? `. Check ${name}.passphrase` : '';
    throw new Error(`${pieces} cannot be used: ${messageOf(error)}${hint}`, { cause: error });
  }
  return loaded;
}

function systemAuthorities(): readonly string[] {
  const known = (tls as { getCACertificates?(): string[] }).getCACertificates?.();
  if (known) return known;
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return extra && existsSync(extra) ? [...tls.rootCertificates, readFileSync(extra, 'utf8')] : tls.rootCertificates;
}

/** The options of a connection. The certificates are parsed here, once for all of a pool's connections. */
export function secureOptions(options: TlsOptions = {}): tls.ConnectionOptions {
  const { ca, rejectUnauthorized, trustsSystem } = options;
  const authorities = ca !== undefined && trustsSystem ? [...systemAuthorities(), ca] : ca;
  const secureContext = contextOf(options, authorities);
  return rejectUnauthorized === undefined ? { secureContext } : { secureContext, rejectUnauthorized };
}
