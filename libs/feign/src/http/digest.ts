import { hash } from 'node:crypto';

/** Stands for the parts in a key, and shows nothing of them. */
export const digestOf = (...parts: unknown[]): string => hash('sha256', JSON.stringify(parts), 'base64url');
