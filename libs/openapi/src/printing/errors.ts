import type { Operation, ApiResponse } from '../model.js';
import type { Schema } from '../schema.js';
import { type Names, pascalCase } from './names.js';
import { RESERVED, SourceFile } from './source-file.js';
import { quoted } from './text.js';
import type { TypePrinter } from './types.js';

/** Prints a class for each kind of error body, in `errors.ts`. */
export class ErrorPrinter {
  readonly file = new SourceFile('errors');
  /** By what each stands for: a named schema, a shared response, or one reply. */
  readonly #classes = new Map<unknown, string>();
  readonly #used = new Map<string, Schema>();
  readonly #aliases = new Map<string, string>();

  /** All operations are named, so that a choice of tags changes no name. */
  constructor(
    methods: ReadonlyMap<Operation, string>,
    names: Names,
    private readonly types: TypePrinter,
  ) {
    const all = [...methods].flatMap(([{ errors }, method]) =>
      errors.filter(isTyped).map((reply) => ({ reply, method })),
    );
    const baseOf = ({ reply, method }: (typeof all)[number]): string => {
      const { schema } = reply.content!;
      return schema.kind === 'ref'
        ? types.names.nameOf(schema.target.base ?? schema.target)
        : pascalCase(reply.key ?? '') || pascalCase(`${method} ${reply.status}`);
    };
    function take(base: string): string {
      const stem = base.replace(/Error$/, '');
      const wanted = [stem === base ? `${base}Error` : '', `${stem}ResponseError`];
      return names.take([...wanted.filter((name) => !RESERVED.includes(name)), `${base}Failure`], base);
    }
    const isNamed = ({ reply }: (typeof all)[number]): number => Number(reply.content!.schema.kind === 'ref');
    for (const entry of all.sort((left, right) => isNamed(right) - isNamed(left))) {
      if (this.#classes.has(identityOf(entry.reply))) continue;
      const { schema } = entry.reply.content!;
      const name = take(baseOf(entry));
      this.#classes.set(identityOf(entry.reply), name);
      const alias = schema.kind === 'ref' && types.names.aliasOf(schema.target);
      if (alias) this.#aliases.set(name, take(alias));
    }
  }

  /** The entries of an operation's `@Throws`. */
  entriesFor({ errors }: Operation, file: SourceFile): string[] {
    const typed = errors.filter(isTyped);
    return errors.flatMap((reply) => {
      const { status } = reply;
      const key = status.endsWith('xx') ? quoted(status) : status;
      if (!isTyped(reply)) {
        // A wider entry would give it a body that it does not have.
        const isCovered = typed.some((each) => each.status === 'default' || each.status === `${status[0]}xx`);
        return isCovered ? `${key}: ${file.library('FeignResponseError')}` : [];
      }
      const name = this.#classes.get(identityOf(reply))!;
      this.#used.set(name, reply.content!.schema);
      return `${key}: ${file.use(this.file, name)}`;
    });
  }

  finish(): void {
    for (const [name, schema] of [...this.#used].sort(([left], [right]) => (left < right ? -1 : 1))) {
      this.file.blocks.push(
        `export class ${name} extends ${this.file.library('FeignResponseError')}<${this.types.print(schema, 'response', this.file)}> {}`,
      );
      if (this.#aliases.has(name)) this.file.blocks.push(`export { ${name} as ${this.#aliases.get(name)} };`);
    }
  }
}

const isTyped = ({ content }: ApiResponse): boolean => content?.kind === 'json' && content.schema.kind !== 'unknown';

function identityOf({ content, pointer: place }: ApiResponse): unknown {
  return content!.schema.kind === 'ref' ? content!.schema.target : place;
}
