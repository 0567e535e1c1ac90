import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './apps.js';

/** A self-signed certificate for loopback, which is its own authority. */
export function certificate(name: string, hosts = 'IP:127.0.0.1,DNS:localhost') {
  const folder = folderWith({});
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' ');
  const names = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=${hosts}`];
  execFileSync('openssl', [...request, ...names, '-out', certFile, '-keyout', keyFile], { stdio: 'pipe' });
  return { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}

/** The path of a PKCS#12 file with that certificate and its key. */
export function pkcs12Of({ cert, key }: { cert: string; key: string }, passphrase: string): string {
  const folder = folderWith({ 'both.pem': cert + key });
  execFileSync(
    'openssl',
    ['pkcs12', '-export', '-in', 'both.pem', '-out', 'both.p12', '-passout', `pass:${passphrase}`],
    { cwd: folder },
  );
  return join(folder, 'both.p12');
}
