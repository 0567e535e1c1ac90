import { inspect } from 'node:util';

export interface Reply {
  readonly status?: number;
  readonly headers?: Record<string, string>;
  readonly body?: string | Buffer;
  /** Milliseconds. */
  readonly after?: number;
}

/** One case that is run through Spring Cloud OpenFeign and through this library. `<a>` to `<c>` stand for three servers. */
export interface Vector {
  readonly title: string;
  /** The one method of the interface `Users`. `port.ts` turns it into decorators. */
  readonly java: string;
  /** The attributes of `@FeignClient`. */
  readonly client: string;
  readonly args: readonly unknown[];
  /** One for each request. The last answers all that follow. */
  readonly replies: readonly Reply[];
  readonly calls: number;
  readonly files?: Readonly<Record<string, string>>;
  readonly environment?: Readonly<Record<string, string>>;
  /** The order of the requests is a matter of chance. */
  readonly isUnordered?: boolean;
  /** Where we differ on purpose: the first cell of that row in docs/from-spring.md. */
  readonly differs?: string;
}

export function vector(title: string, parts: Partial<Vector> = {}): Vector {
  const java = '@GetMapping("/a") void call()';
  return { title, java, client: 'name = "users", url = "<a>"', args: [], replies: [{}], calls: 1, ...parts };
}

class Difference {
  constructor(
    readonly row: string,
    readonly args: unknown[],
  ) {}
}

/** Marks the arguments for which we differ from Spring on purpose. */
export const differs = (row: string, args: unknown[] = []) => new Difference(row, args);

function shown(value: unknown): string {
  if (value instanceof File) return `File(${value.name}, ${value.type}, ${value.size})`;
  if (Array.isArray(value)) return `[${value.map(shown).join(', ')}]`;
  return inspect(value, { breakLength: Infinity, depth: 5, compact: true });
}

/** A vector for each list of arguments, or one without any. */
export function calls(java: string, ...lists: (unknown[] | Difference)[]): Vector[] {
  return (lists.length > 0 ? lists : [[]]).map((list) => {
    const { row, args } = list instanceof Difference ? list : { row: undefined, args: list };
    return vector(`${java} with ${shown(args)}`, { java, args, differs: row });
  });
}
