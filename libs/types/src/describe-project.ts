import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { type ClientTypes, type MethodDescription, TYPES_VERSION } from '#feign/contract/client-types.js';
import type ts from 'typescript';
import { isFromDescription } from '../../cli/src/generated-header.js';
import { Refusal } from '../../cli/src/refusal.js';
import { ClassImports } from './class-imports.js';
import type { Compiler } from './compiler.js';
import { compareText } from './members.js';
import { describeMethod } from './method-describer.js';
import { functionNameOf, printTypesFile, typesFileOf } from './print.js';
import { classesWith } from './syntax.js';
import { TypeDescriber } from './type-describer.js';
import { findUnresolved } from './type-kinds.js';

export interface ProjectTypes {
  /** The text that each generated file should have, by its path. */
  readonly files: Map<string, string>;
  /** The mistakes, each with its file and method. If there are any, nothing may be written. */
  readonly errors: string[];
  /** The parts of types that are not checked. */
  readonly remarks: string[];
}

export const labelOf = (path: string): string => relative(process.cwd(), path).replaceAll('\\', '/');

/** Describes the return types of each `@Typed` class of a project. */
export function describeProject(compiler: Compiler): ProjectTypes {
  const project: ProjectTypes = { files: new Map(), errors: [], remarks: [] };

  for (const fileName of compiler.fileNames.toSorted(compareText)) {
    const code = readFileSync(fileName, 'utf8');
    // A client from `generate --typed` comes with its descriptions.
    if (!code.includes('Typed') || isFromDescription(code)) continue;
    const classes = classesWith(compiler, compiler.sourceFileOf(fileName), 'Typed');
    if (classes.length > 0) describeFile(compiler, fileName, classes, project);
  }
  return project;
}

function describeFile(
  compiler: Compiler,
  fileName: string,
  classes: readonly ts.ClassDeclaration[],
  project: ProjectTypes,
): void {
  const names = classes.map(({ name }) => name?.getText() ?? '');
  const imports = new ClassImports(compiler, ['ClientTypes', ...names.map(functionNameOf)]);
  const clients = new Map<string, ClientTypes>();

  for (const [index, declaration] of classes.entries()) {
    const name = names[index]!;
    if (name === '' || clients.has(name)) {
      project.errors.push(`${labelOf(fileName)}: each @Typed class needs a name of its own.`);
    } else clients.set(name, describeClass(compiler, declaration, `${labelOf(fileName)}: ${name}`, imports, project));
  }
  project.files.set(typesFileOf(fileName), printTypesFile(fileName, clients, imports.all));
}

/** @param label The file and the class, for messages. */
function describeClass(
  compiler: Compiler,
  declaration: ts.ClassDeclaration,
  label: string,
  imports: ClassImports,
  { errors, remarks }: ProjectTypes,
): ClientTypes {
  const { checker } = compiler;
  const type = checker.getDeclaredTypeOfSymbol(checker.getSymbolAtLocation(declaration.name!)!);
  const unresolvedBase = findUnresolved(compiler, type);
  if (unresolvedBase) errors.push(`${label}: its base class ${unresolvedBase} cannot be resolved. Correct its import.`);

  let methodLabel = label;
  const describer = new TypeDescriber(compiler, imports, (remark) => remarks.push(`${methodLabel}: ${remark}.`));
  const methods = new Map<string, MethodDescription>();

  for (const member of checker
    .getPropertiesOfType(type)
    .toSorted((left, right) => compareText(left.name, right.name))) {
    methodLabel = `${label}#${member.name}`;
    try {
      const method = describeMethod(compiler, member, describer);
      if (method) methods.set(member.name, method);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      errors.push(`${methodLabel}: ${error.message}.`);
      describer.reset();
    }
  }

  const description = { version: TYPES_VERSION, methods: Object.fromEntries(methods) };
  const namedTypes = [...describer.types].sort(([left], [right]) => compareText(left, right));
  return namedTypes.length > 0 ? { ...description, types: Object.fromEntries(namedTypes) } : description;
}
