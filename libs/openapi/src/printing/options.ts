/** The type that an integer beyond 2^53 has in a response. It must agree with the client's `bigIntegers` setting. */
export type Int64 = 'number' | 'string' | 'bigint';

/** The options of `nestjs-feign generate` that shape the generated code. */
export interface GenerateOptions {
  /** The client's name is also the key of its block in `application.yml`. */
  readonly name: string;
  /** If this is set, only the operations with one of these tags are generated. */
  readonly tags: readonly string[] | undefined;
  /** Gives each tag a class of its own. */
  readonly byTag: boolean;
  /** A short name drops what a framework has added to an operation's id. */
  readonly names: 'long' | 'short';
  readonly zod: 'strict' | 'lenient' | undefined;
  /** The client is `@Typed`, and has a `Date` for each `date-time`. */
  readonly typed: boolean;
  /** If this is set, only these kinds of method with a suffix are generated, such as `stream`. */
  readonly kinds: readonly string[] | undefined;
  readonly int64: Int64;
  readonly preset: 'spring' | undefined;
  /** Says which operations get the client's credentials. */
  readonly auth: 'described' | 'all';
  /** Relative imports end in this, which is `.js` or empty. */
  readonly extension: string;
}
