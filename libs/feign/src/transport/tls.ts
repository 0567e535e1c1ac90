import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import tls from 'node:tls';
import { codeOf, messageOf } from '../http/errors.js';
import { section, type Section } from '../settings/kinds.js';
import { flag, secret, text } from '../settings/value-kinds.js';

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

/** The `tls` settings once their files are read: PEM text in place of paths, and `pfx` as base64. */
export type TlsOptions = Partial<NonNullable<typeof tlsSettings.value>> & {
  /** The system's authorities are trusted as well as `ca`. */
  readonly trustsSystem?: boolean;
};

/** Returns `value` if it is PEM text, and otherwise reads the file at that path. `setting` names it in errors. */
export function readPem(setting: string, value: string | undefined): string | undefined {
  if (value === undefined || value.includes('-----BEGIN')) return value;
  try {
    return readFileSync(value, 'utf8');
  } catch (error) {
    // A private key without its `-----BEGIN` line is mistaken for a path, so the error must not show that "path".
    const isKey = setting.toLowerCase().endsWith('key');
    const file = isKey ? 'file' : `file '${value}'`;
    // eslint-disable-next-line preserve-caught-error -- the cause would show the value
    throw new Error(`${setting} is not PEM text, and the ${file} cannot be read (${codeOf(error)})`);
  }
}

function readPfx(setting: string, path: string | undefined): string | undefined {
  if (!path) return path;
  try {
    return readFileSync(path, 'base64');
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- the cause would show the value, which may be the file's content
    throw new Error(`${setting} must be the path of a PKCS#12 file, and that cannot be read (${codeOf(error)})`);
  }
}

function createContext(
  { cert, key, pfx, passphrase }: TlsOptions,
  ca: string | string[] | undefined,
): tls.SecureContext {
  return tls.createSecureContext({ ca, cert, key, passphrase, pfx: pfx && Buffer.from(pfx, 'base64') });
}

/**
 * Reads the files that the settings name, and checks that the pieces fit together.
 * @param name The section's dotted name, for messages.
 */
export function loadTls(settings: TlsOptions, name: string): TlsOptions {
  const ca = readPem(`${name}.ca`, settings.ca);
  const cert = readPem(`${name}.cert`, settings.cert);
  const key = readPem(`${name}.key`, settings.key);
  if (Boolean(cert) !== Boolean(key)) throw new Error(`${name}.cert and ${name}.key go together. Set both`);
  if (cert && settings.pfx) {
    throw new Error(`${name}.pfx has a certificate already. Remove ${name}.cert and ${name}.key`);
  }

  const loaded = { ...settings, ca, cert, key, pfx: readPfx(`${name}.pfx`, settings.pfx) };
  try {
    // The certificate and the context are made only to see whether they throw. The context alone would accept a `ca`
    // that is no certificate.
    if (ca !== undefined) new X509Certificate(ca);
    createContext(loaded, ca);
  } catch (error) {
    const pieces = settings.pfx ? `${name}.ca or ${name}.pfx` : `${name}.ca, ${name}.cert or ${name}.key`;
    const needsPassphrase = Boolean(settings.pfx) || key?.includes('ENCRYPTED');
    const hint = needsPassphrase ? `. Check ${name}.passphrase` : '';
    throw new Error(`${pieces} cannot be used: ${messageOf(error)}${hint}`, { cause: error });
  }
  return loaded;
}

/** The authorities that Node trusts by default. Older releases of Node have no function that lists them all. */
function systemAuthorities(): readonly string[] {
  const listed = (tls as { getCACertificates?(): string[] }).getCACertificates?.();
  if (listed) return listed;
  const extraFile = process.env.NODE_EXTRA_CA_CERTS;
  if (!extraFile || !existsSync(extraFile)) return tls.rootCertificates;
  return [...tls.rootCertificates, readFileSync(extraFile, 'utf8')];
}

/** The options for `tls.connect`. The certificates are parsed here, once for all of a pool's connections. */
export function secureOptions(options: TlsOptions = {}): tls.ConnectionOptions {
  const { ca, rejectUnauthorized, trustsSystem } = options;
  const authorities = ca !== undefined && trustsSystem ? [...systemAuthorities(), ca] : ca;
  const secureContext = createContext(options, authorities);
  return rejectUnauthorized === undefined ? { secureContext } : { secureContext, rejectUnauthorized };
}
