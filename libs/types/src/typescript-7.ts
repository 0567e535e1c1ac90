// TypeScript 7, which runs in a process of its own. `typescript/sync` asks that process.
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import { type Checker, type Compiler, type Enums, isOwnFile, REQUIRED_OPTIONS } from './compiler.js';

// This package is built with TypeScript 6, so the parts of 7 that it uses are declared here.
interface NativeType {
  getAliasSymbol(): ts.Symbol | undefined;
  getAliasTypeArguments(): readonly ts.Type[];
  getTypes(): readonly ts.Type[];
  getTarget(): { readonly elementFlags: readonly ts.ElementFlags[] };
  getIndexInfos(): readonly { readonly keyType: ts.Type; readonly valueType: ts.Type }[];
  isErrorType(): boolean;
}

interface NativeProgram {
  getProject(): { readonly checker: Checker };
  getSourceFileNames(): readonly string[];
  getSourceFile(fileName: string): ts.SourceFile;
}

interface NativeConfig {
  readonly fileNames: readonly string[];
  readonly options: object;
  readonly projectReferences?: readonly object[];
  readonly errors?: readonly { readonly text: string }[];
}

interface NativeApi {
  parseConfigFile(path: string): NativeConfig;
  createProgram(rootFiles: readonly string[], options: object, more: object): NativeProgram;
  close(): void;
}

/** The exports of `typescript/sync` and `typescript/ast`. */
export type NativeModules = Enums & { readonly API: new () => NativeApi };

const native = (type: ts.Type): NativeType => type as unknown as NativeType;

export function openNativeProject(modules: NativeModules, configPath: string): Compiler {
  const api = new modules.API();
  try {
    const { fileNames, options, projectReferences, errors: [mistake] = [] } = api.parseConfigFile(configPath);
    if (mistake) throw new Refusal(`${configPath}: ${mistake.text}`);

    const program = api.createProgram(fileNames, { ...options, ...REQUIRED_OPTIONS }, { projectReferences });
    return compilerOf(modules, api, program);
  } catch (error) {
    api.close();
    throw error;
  }
}

function compilerOf(enums: Enums, api: NativeApi, program: NativeProgram): Compiler {
  return {
    checker: program.getProject().checker,
    enums,
    fileNames: program.getSourceFileNames().filter(isOwnFile),
    sourceFileOf: (fileName) => program.getSourceFile(fileName),
    declarationsOf(symbol) {
      const handles = symbol.declarations as unknown as readonly { resolve(project: unknown): ts.Declaration }[];
      return handles.map((handle) => handle.resolve(program.getProject()));
    },
    aliasOf(type) {
      const symbol = native(type).getAliasSymbol();
      return symbol && { symbol, args: native(type).getAliasTypeArguments() };
    },
    membersOf: (type) => native(type).getTypes(),
    elementFlagsOf: (tuple) => native(tuple).getTarget().elementFlags,
    indexesOf: (type) =>
      native(type)
        .getIndexInfos()
        .map((info) => ({ key: info.keyType, value: info.valueType })),
    isUnresolved: (type) => native(type).isErrorType(),
    close: () => api.close(),
  };
}
