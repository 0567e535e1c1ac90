import type { Api, Operation } from '../model.js';
import { selectOperations } from '../selection.js';
import { ClientClasses } from './client-classes.js';
import { DescriptionPrinter } from './descriptions.js';
import { ErrorPrinter } from './errors.js';
import { quote } from './escaping.js';
import { loosenApi } from './lenient.js';
import { type GeneratedMethod, type Method, planMethods, selectKinds } from './method-plan.js';
import { NameScope } from './name-scope.js';
import type { GenerateOptions } from './options.js';
import { SourceFile } from './source-file.js';
import { TypePrinter } from './types.js';
import { ZodPrinter } from './zod.js';

export interface Project {
  /** Maps the name of each file to its code. */
  readonly files: Map<string, string>;
  readonly methods: GeneratedMethod[];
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
  const zod = options.zod ? new ZodPrinter(types, options.zod === 'lenient') : undefined;
  const descriptions = options.typed ? new DescriptionPrinter(types) : undefined;

  const plannedMethods = selectOperations(api, options.tags).flatMap((operation) => plan.get(operation)!);
  const methods = selectKinds(plannedMethods, options.kinds);
  const context = { api, options, scope, types, errors, zod, descriptions };
  for (const method of methods) clients.addMethod(method, context);
  const clientFiles = clients.finish(descriptions);

  // Without `--tags`, even the schemas that no operation uses get a type.
  if (!options.tags) {
    for (const named of api.schemas) types.declare(named, 'response');
  }

  // The types are finished last, because finishing the errors and the zod schemas can declare further types.
  errors.finish();
  zod?.finish();
  descriptions?.finish();
  types.finish();

  const sharedFiles = zod ? [errors.file, zod.file, types.file] : [errors.file, types.file];
  const exportedFiles = [...clientFiles, ...sharedFiles].filter((file) => file.blocks.length > 0);
  const index = printIndex(exportedFiles, types, options.extension);

  const allFiles = descriptions ? [index, ...exportedFiles, descriptions.file] : [index, ...exportedFiles];
  const files = new Map<string, string>();
  for (const file of allFiles) files.set(`${file.name}.ts`, file.print(options.extension));
  return { files, methods: withSettingsKeys(methods, clients) };
}

function withSettingsKeys(methods: readonly Method[], clients: ClientClasses): GeneratedMethod[] {
  const counts = new Map<string, number>();
  for (const { name } of methods) counts.set(name, (counts.get(name) ?? 0) + 1);

  return methods.map((method) => {
    const { name, operation } = method;
    const isNameShared = counts.get(name)! > 1;
    return { ...method, settingsKey: isNameShared ? `${clients.classNameOf(operation)}#${name}` : name };
  });
}

function mainMethodNames(plan: ReadonlyMap<Operation, Method[]>): Map<Operation, string> {
  const names = new Map<Operation, string>();
  for (const [operation, methods] of plan) names.set(operation, methods[0]!.uniqueName);
  return names;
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
