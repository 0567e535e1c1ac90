/** The text that a log or an error shows in place of a secret. */
export const MASK = '***';

/** Masks the given secrets wherever they occur in a text. */
export function maskSecrets(text: string, secrets: readonly (string | undefined)[]): string {
  let masked = text;
  for (const secret of secrets) {
    if (secret) masked = masked.replaceAll(secret, MASK);
  }
  return masked;
}
