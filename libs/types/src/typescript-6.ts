// TypeScript 5 and 6, which run in this process.
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import { type Compiler, isOwnFile, REQUIRED_OPTIONS } from './compiler.js';

export type TypeScript = typeof ts;

export function openProject(typescript: TypeScript, configPath: string): Compiler {
  function refuse({ messageText }: ts.Diagnostic): never {
    throw new Refusal(`${configPath}: ${typescript.flattenDiagnosticMessageText(messageText, ' ')}`);
  }

  const host = { ...typescript.sys, onUnRecoverableConfigFileDiagnostic: refuse };
  const config = typescript.getParsedCommandLineOfConfigFile(configPath, REQUIRED_OPTIONS, host)!;
  const [mistake] = typescript.getConfigFileParsingDiagnostics(config);
  if (mistake) refuse(mistake);

  const { fileNames: rootNames, options, projectReferences } = config;
  return compilerOf(typescript, typescript.createProgram({ rootNames, options, projectReferences }));
}

/** For a program that another tool has made. It is made again if its options would give other types. */
export function adoptProgram(typescript: TypeScript, program: ts.Program): Compiler {
  const options = program.getCompilerOptions();
  if (options.strictNullChecks ?? options.strict) return compilerOf(typescript, program);

  const strictProgram = typescript.createProgram({
    rootNames: program.getRootFileNames(),
    options: { ...options, ...REQUIRED_OPTIONS },
    projectReferences: program.getProjectReferences(),
  });
  return compilerOf(typescript, strictProgram);
}

function compilerOf(typescript: TypeScript, program: ts.Program): Compiler {
  const checker = program.getTypeChecker();
  const fileNames = program.getSourceFiles().map(({ fileName }) => fileName);

  return {
    checker,
    enums: typescript,
    fileNames: fileNames.filter(isOwnFile),
    sourceFileOf: (fileName) => program.getSourceFile(fileName)!,
    declarationsOf: (symbol) => symbol.declarations ?? [],
    aliasOf: (type) => type.aliasSymbol && { symbol: type.aliasSymbol, args: type.aliasTypeArguments ?? [] },
    membersOf: (type) => (type as ts.UnionOrIntersectionType).types,
    elementFlagsOf: (tuple) => (tuple as ts.TupleTypeReference).target.elementFlags,
    indexesOf: (type) => checker.getIndexInfosOfType(type).map((info) => ({ key: info.keyType, value: info.type })),
    isUnresolved: (type) => (type as { intrinsicName?: string }).intrinsicName === 'error',
    close: () => undefined,
  };
}
