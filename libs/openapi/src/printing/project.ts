import { didYouMean } from '#feign/text/nearest.js';
import type { Api, Operation } from '../model.js';
import { Refusal } from '../../../cli/src/refusal.js';
import { ClientClasses } from './client-classes.js';
import { ErrorPrinter } from './errors.js';
import { quote } from './escaping.js';
import { loosenApi } from './lenient.js';
import { type Method, planMethods } from './method-plan.js';
import { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { SourceFile } from './source-file.js';
import { TypePrinter } from './types.js';
import { ZodPrinter } from './zod.js';

export interface Project {
  /** Maps the name of each file to its code. */
  readonly files: Map<string, string>;
  readonly methods: Method[];
}

/** Prints all the files of a generated client. */
export function printProject(describedApi: Api, options: GenerateOptions): Project {
  const api = options.zod === 'lenient' ? loosenApi(describedApi) : describedApi;

  // Classes, types and errors take their names from one scope in this order. Another order would rename users' code.
  const scope = new NameScope();
  const clients = new ClientClasses(api, options, scope);
  const plan = planMethods(api.operations, options.names, (operation) => clients.tagOf(operation));
  const types = new TypePrinter(api.schemas, scope, options);
  const errors = new ErrorPrinter(mainMethodNames(plan), scope, types);
  const zod = options.zod ? new ZodPrinter(types) : undefined;

  const methods = selectOperations(api, options.tags).flatMap((operation) => plan.get(operation)!);
  const context = { api, options, scope, types, errors, zod };
  for (const method of methods) clients.addMethod(method, context);
  const clientFiles = clients.finish();

  // Without `--tags`, even the schemas that no operation uses get a type.
  if (!options.tags) {
    for (const named of api.schemas) types.declare(named, 'response');
  }

  // The types are finished last, because finishing the errors and the zod schemas can declare further types.
  errors.finish();
  zod?.finish();
  types.finish();

  const sharedFiles = zod ? [errors.file, zod.file, types.file] : [errors.file, types.file];
  const exportedFiles = [...clientFiles, ...sharedFiles].filter((file) => file.blocks.length > 0);
  const index = printIndex(exportedFiles, types, options.extension);

  const files = new Map<string, string>();
  for (const file of [index, ...exportedFiles]) files.set(`${file.name}.ts`, file.print(options.extension));
  return { files, methods };
}

function mainMethodNames(plan: ReadonlyMap<Operation, Method[]>): Map<Operation, string> {
  const names = new Map<Operation, string>();
  for (const [operation, methods] of plan) names.set(operation, methods[0]!.uniqueName);
  return names;
}

function selectOperations(api: Api, tags: readonly string[] | undefined): readonly Operation[] {
  if (!tags) return api.operations;

  const knownTags = [...new Set(api.operations.flatMap((operation) => operation.tags))];
  const unknownTag = tags.find((tag) => !knownTags.includes(tag));
  if (unknownTag !== undefined) {
    throw new Refusal(`${api.file}: no operation has the tag '${unknownTag}'.${didYouMean(unknownTag, knownTags)}`);
  }
  return api.operations.filter((operation) => operation.tags.some((tag) => tags.includes(tag)));
}

function printIndex(files: readonly SourceFile[], types: TypePrinter, extension: string): SourceFile {
  const lines = files.map((file) => {
    const hasOnlyTypes = file === types.file && !types.hasValues;
    const keyword = hasOnlyTypes ? 'export type' : 'export';
    const specifier = `./${file.name}${extension}`;
    return `${keyword} * from ${quote(specifier)};`;
  });

  const index = new SourceFile('index');
  index.blocks.push(lines.join('\n'));
  return index;
}
