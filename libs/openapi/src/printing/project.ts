import { didYouMean } from '#feign/text/nearest.js';
import type { Api, Operation } from '../model.js';
import { Refusal } from '../refusal.js';
import { ErrorPrinter } from './errors.js';
import { fixedPath, printMethod } from './method.js';
import { kebabCase, nameMethods, Names, pascalCase } from './names.js';
import { RESERVED, SourceFile } from './source-file.js';
import { docComment, indented, listed, plainQuoted, quoted, WIDTH } from './text.js';
import { type Int64, TypePrinter } from './types.js';
import { ZodPrinter } from './zod.js';

export interface GenerateOptions {
  /** The client's name, and so its block in the files. */
  readonly name: string;
  readonly tags: readonly string[] | undefined;
  readonly byTag: boolean;
  readonly zod: boolean;
  readonly int64: Int64;
  readonly preset: 'spring' | undefined;
  /** What a relative import ends in. */
  readonly extension: string;
}

function chosen({ operations, file }: Api, tags: readonly string[] | undefined): readonly Operation[] {
  const known = [...new Set(operations.flatMap((operation) => operation.tags))];
  const wrong = tags?.find((tag) => !known.includes(tag));
  if (wrong !== undefined)
    throw new Refusal(`${file}: no operation has the tag '${wrong}'.${didYouMean(wrong, known)}`);
  return tags ? operations.filter((operation) => operation.tags.some((tag) => tags.includes(tag))) : operations;
}

function clientOptions({ server }: Api, { name, int64, preset }: GenerateOptions): string {
  // In a client's `path`, a colon that starts a segment would begin a variable.
  const address = server?.startsWith('/')
    ? `path: ${plainQuoted(fixedPath(server).replaceAll('/:', '/%3A'))}`
    : server && `url: ${plainQuoted(server)}`;
  const settings = [
    preset && `preset: ${quoted(preset)}`,
    (preset ?? int64 !== 'number') && `bigIntegers: ${quoted(int64)}`,
  ].filter(Boolean);
  const entries = [
    `name: ${quoted(name)}`,
    address,
    settings.length > 0 && `configuration: { ${settings.join(', ')} }`,
  ];
  return listed(
    '{',
    entries.filter((entry) => typeof entry === 'string'),
    '}',
    WIDTH - 15,
  );
}

/** The files of a client, by name. */
export function printProject(api: Api, options: GenerateOptions): { files: Map<string, string>; methods: number } {
  const { name, tags, byTag, extension } = options;
  const [names, fileNames] = [new Names(), new Names()];
  const classOf = (label: string) => ({
    name: names.take(
      [`${pascalCase(label) || 'Api'}Client`, `${pascalCase(label)}TagClient`].filter(
        (each) => !RESERVED.includes(each),
      ),
      label,
    ),
    file: new SourceFile(`${fileNames.take([kebabCase(label) || 'api'], label)}.client`),
    methods: [] as string[],
  });
  // A tag that is the client's own name shares its class with the operations that have none.
  const classes = new Map([['', classOf(name)]]);
  const groupOf = (tag = ''): string => (!byTag || pascalCase(tag) === pascalCase(name) ? '' : tag);
  for (const tag of [...new Set(api.operations.flatMap((operation) => operation.tags.map(groupOf)))].sort()) {
    if (!classes.has(tag)) classes.set(tag, classOf(tag));
  }

  const methodNames = nameMethods(api.operations);
  const types = new TypePrinter(api.schemas, names, options.int64);
  const printers = {
    types,
    errors: new ErrorPrinter(methodNames, names, types),
    zod: options.zod ? new ZodPrinter(types) : undefined,
  };
  const operations = chosen(api, tags);
  for (const operation of operations) {
    const { file, methods } = classes.get(groupOf(operation.tags.find((tag) => tags?.includes(tag) ?? true)))!;
    methods.push(printMethod(operation, methodNames.get(operation)!, file, printers));
  }
  const clients = [...classes]
    .filter(([tag, { methods }]) => methods.length > 0 || (tag === '' && operations.length === 0))
    .map(([, client]) => client);
  for (const { name: className, file, methods } of clients) {
    const head = `${docComment({ doc: api.title })}@${file.library('FeignClient')}(${clientOptions(api, options)})`;
    file.blocks.push(
      `${head}\nexport abstract class ${className} {${methods.length > 0 ? `\n${indented(methods.join('\n\n'))}\n` : ''}}`,
    );
  }
  for (const named of tags ? [] : api.schemas) types.declare(named, 'reply');
  for (const printer of [printers.errors, printers.zod, types]) printer?.finish();

  const files = [...clients.map(({ file }) => file), printers.errors.file, printers.zod?.file, types.file].filter(
    (file) => !!file?.blocks.length,
  ) as SourceFile[];
  const index = new SourceFile('index');
  index.blocks.push(
    files
      .map((file) => `export ${file === types.file ? 'type ' : ''}* from ${quoted(`./${file.name}${extension}`)};`)
      .join('\n'),
  );
  return {
    files: new Map([index, ...files].map((file) => [`${file.name}.ts`, file.print(extension)])),
    methods: operations.length,
  };
}
