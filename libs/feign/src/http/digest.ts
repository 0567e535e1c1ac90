import { hash } from 'node:crypto';

/** Returns a hash of the parts. A key can hold it in their place, and so reveals no secret that is among them. */
export function digestOf(...parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64url');
}
