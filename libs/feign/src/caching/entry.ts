/** A response from before interceptors and decoders, from which another call can make its own result. */
export interface ResponseCopy {
  readonly status: number;
  /** By their names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
  /** Stands for the request's values of the headers that `Vary` names. Without it, the response fits no other call. */
  readonly variant?: string;
}

/** A stored response, with what it says of its own freshness. Times are milliseconds. */
export interface Entry extends ResponseCopy {
  /** By `Date.now()`. */
  readonly responseTime: number;
  readonly initialAge: number;
  readonly freshnessLifetime: number;
  readonly mustRevalidate: boolean;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
}

const FORMAT = 2;

/** One line of JSON, and the body in base64. `label` ties the text to its key and its versions. */
export function writeEntry({ body, ...rest }: Entry, label: string): string {
  return [JSON.stringify([FORMAT, label, body.length, rest]), body.toString('base64')].join('\n');
}

/** Undefined for the format of another release. Throws for what is no entry at all. */
export function readEntry(text: unknown): { label: string; entry: Entry } | undefined {
  const end = (text as string).indexOf('\n');
  const [format, label, size, entry] = JSON.parse((text as string).slice(0, end)) as [number, string, number, Entry];
  if (format !== FORMAT) return undefined;
  const body = Buffer.from((text as string).slice(end + 1), 'base64');
  const { status, responseTime, initialAge, freshnessLifetime, headers } = entry;
  const isWhole = body.length === size && Number.isFinite(status + responseTime + initialAge + freshnessLifetime);
  if (!isWhole || !Object.values(headers).every((value) => typeof value === 'string')) throw new RangeError();
  return { label, entry: Object.assign(entry, { body }) };
}
