import type { Recorded } from '../call/outcome.js';

/** A stored reply. Times are milliseconds. */
export interface Entry extends Recorded {
  /** When its age was zero, by `Date.now()`. */
  readonly born: number;
  /** The age up to which it is fresh. */
  readonly lifetime: number;
  /** For how long after that it may answer while it is renewed, and in an outage. */
  readonly whileRevalidating: number;
  readonly ifError: number;
  /** Whether it must never answer once it is stale. */
  readonly isStrict: boolean;
  /** Stands for the request's values of the headers that `Vary` names. */
  readonly varied: string;
}

const FORMAT = 1;

/** One line of JSON, and the body in base64. `label` ties the text to its key and its versions. */
export function writeEntry({ body, ...rest }: Entry, label: string): string {
  return [JSON.stringify([FORMAT, label, body.length, rest]), body.toString('base64')].join('\n');
}

/** Undefined for an entry with another label. Throws for what is none at all. */
export function readEntry(text: unknown, label: string): Entry | undefined {
  const end = (text as string).indexOf('\n');
  const [format, own, size, entry] = JSON.parse((text as string).slice(0, end)) as [number, string, number, Entry];
  if (format !== FORMAT || own !== label) return undefined;
  const body = Buffer.from((text as string).slice(end + 1), 'base64');
  const { status, born, lifetime, headers } = entry;
  const isWhole = body.length === size && Number.isFinite(status + born + lifetime);
  if (!isWhole || !Object.values(headers).every((value) => typeof value === 'string')) throw new RangeError();
  return Object.assign(entry, { body });
}
