import { didYouMean } from '#feign/text/nearest.js';
import type { Api, Operation } from '../model.js';
import { Refusal } from '../refusal.js';
import { ErrorPrinter } from './errors.js';
import { lenient } from './lenient.js';
import { pathSetting } from './method-settings.js';
import { printMethod } from './method.js';
import { type Method, planMethods } from './methods.js';
import { kebabCase, Names, pascalCase } from './names.js';
import type { GenerateOptions } from './options.js';
import { RESERVED, SourceFile } from './source-file.js';
import { docComment, indented, listed, plainQuoted, quoted, WIDTH } from './text.js';
import { TypePrinter } from './types.js';
import { ZodPrinter } from './zod.js';

function chosen({ operations, file }: Api, tags: readonly string[] | undefined): readonly Operation[] {
  const known = [...new Set(operations.flatMap((operation) => operation.tags))];
  const wrong = tags?.find((tag) => !known.includes(tag));
  if (wrong !== undefined)
    throw new Refusal(`${file}: no operation has the tag '${wrong}'.${didYouMean(wrong, known)}`);
  return tags ? operations.filter((operation) => operation.tags.some((tag) => tags.includes(tag))) : operations;
}

function clientOptions({ server }: Api, { name, int64, preset }: GenerateOptions): string {
  const address = server?.startsWith('/') ? pathSetting(server) : server && `url: ${plainQuoted(server)}`;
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
export function printProject(
  described: Api,
  options: GenerateOptions,
): { files: Map<string, string>; methods: Method[] } {
  const api = options.zod === 'lenient' ? lenient(described) : described;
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
    aliases: [] as string[],
  });
  // A tag that is the client's own name shares its class with the operations that have none.
  const classes = new Map([['', classOf(name)]]);
  const groupOf = (tag = ''): string => (!byTag || pascalCase(tag) === pascalCase(name) ? '' : tag);
  for (const tag of [...new Set(api.operations.flatMap((operation) => operation.tags.map(groupOf)))].sort()) {
    if (!classes.has(tag)) classes.set(tag, classOf(tag));
  }

  const tagOf = (operation: Operation): string => groupOf(operation.tags.find((tag) => tags?.includes(tag) ?? true));
  const planned = planMethods(api.operations, options.names === 'short' ? tagOf : undefined);
  const types = new TypePrinter(api.schemas, names, options);
  const labels = new Map([...planned].map(([operation, [first]]) => [operation, first!.label]));
  const printers = {
    ...{ api, options, names, types },
    errors: new ErrorPrinter(labels, names, types),
    zod: options.zod && new ZodPrinter(types),
  };
  const operations = chosen(api, tags);
  const all = operations.flatMap((operation) => planned.get(operation)!);
  for (const method of all) {
    const owner = classes.get(tagOf(method.operation))!;
    const printed = printMethod(method, owner.name, owner.file, printers);
    owner.methods.push(printed.method);
    owner.aliases.push(...printed.aliases);
  }
  const clients = [...classes]
    .filter(([tag, { methods }]) => methods.length > 0 || (tag === '' && operations.length === 0))
    .map(([, client]) => client);
  for (const { name: className, file, methods, aliases } of clients) {
    const head = `${docComment({ doc: api.title })}@${file.library('FeignClient')}(${clientOptions(api, options)})`;
    file.blocks.push(
      `${head}\nexport abstract class ${className} {${methods.length > 0 ? `\n${indented(methods.join('\n\n'))}\n` : ''}}`,
    );
    if (aliases.length > 0) file.blocks.push(aliases.join('\n'));
  }
  for (const named of tags ? [] : api.schemas) types.declare(named, 'response');
  for (const printer of [printers.errors, printers.zod, types]) printer?.finish();

  const files = [...clients.map(({ file }) => file), printers.errors.file, printers.zod?.file, types.file].filter(
    (file) => !!file?.blocks.length,
  ) as SourceFile[];
  const index = new SourceFile('index');
  index.blocks.push(
    files
      .map(
        (file) =>
          `export ${file === types.file && !types.hasValues ? 'type ' : ''}* from ${quoted(`./${file.name}${extension}`)};`,
      )
      .join('\n'),
  );
  return {
    files: new Map([index, ...files].map((file) => [`${file.name}.ts`, file.print(extension)])),
    methods: all,
  };
}
