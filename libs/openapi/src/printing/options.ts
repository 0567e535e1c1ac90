/** What an integer beyond 2^53 is in a reply, as the setting `bigIntegers` says. */
export type Int64 = 'number' | 'string' | 'bigint';

export interface GenerateOptions {
  /** The client's name, and so its block in the files. */
  readonly name: string;
  readonly tags: readonly string[] | undefined;
  readonly byTag: boolean;
  readonly names: 'long' | 'short';
  readonly zod: 'strict' | 'lenient' | undefined;
  readonly int64: Int64;
  readonly preset: 'spring' | undefined;
  /** Which operations get the client's credentials. */
  readonly auth: 'described' | 'all';
  /** What a relative import ends in. */
  readonly extension: string;
}
