// `--add`: puts `@Typed` and its imports into the source files of clients.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import type { Compiler } from './compiler.js';
import { functionNameOf, importPath, typesFileOf } from './print.js';
import { classesWith, decoratorsOf } from './syntax.js';

const BYTE_ORDER_MARK = '\ufeff';
/** Matches the spaces and tabs that start a line. */
const INDENTATION = /^[ \t]*/;

interface Insertion {
  readonly position: number;
  readonly text: string;
}

/** Changes no file unless all can be changed. */
export function addTyped(compiler: Compiler, paths: readonly string[]): void {
  const changed = new Map<string, string>();
  for (const path of paths) {
    const fileName = compiler.fileNames.find((name) => resolve(name) === resolve(path));
    if (fileName === undefined) throw new Refusal(`${path} is no source file of the project. Check its name, and -p`);

    const file = compiler.sourceFileOf(fileName);
    const clients = classesWith(compiler, file, 'FeignClient');
    if (clients.length === 0) throw new Refusal(`${path} has no @FeignClient class`);

    const typed = classesWith(compiler, file, 'Typed');
    const untyped = clients.filter((client) => !typed.includes(client));
    if (untyped.length > 0) changed.set(fileName, withTyped(compiler, file, untyped));
  }

  for (const [fileName, text] of changed) {
    // The compiler's text lacks the mark that the file may start with.
    const hasMark = readFileSync(fileName, 'utf8').startsWith(BYTE_ORDER_MARK) && !text.startsWith(BYTE_ORDER_MARK);
    writeFileSync(fileName, hasMark ? BYTE_ORDER_MARK + text : text);
  }
}

function withTyped(compiler: Compiler, file: ts.SourceFile, classes: readonly ts.ClassDeclaration[]): string {
  const lineBreak = file.text.includes('\r\n') ? '\r\n' : '\n';
  const insertions: Insertion[] = [];
  const functionNames: string[] = [];

  for (const declaration of classes) {
    if (!declaration.name) throw new Refusal(`${file.fileName}: a @Typed class needs a name`);
    const functionName = functionNameOf(declaration.name.getText());
    functionNames.push(functionName);

    const { node } = decoratorsOf(compiler, declaration).find(({ name }) => name === 'FeignClient')!;
    const indentation = INDENTATION.exec(textBeforeOnLine(file, node))![0];
    insertions.push({ position: node.end, text: `${lineBreak}${indentation}@Typed(${functionName})` });
  }

  const typesPath = importPath(file.fileName, typesFileOf(file.fileName));
  insertions.push(importInsertion(compiler, file, 'nestjs-feign', ['Typed'], lineBreak));
  insertions.push(importInsertion(compiler, file, typesPath, functionNames, lineBreak));

  // Inserting from the end keeps the earlier positions right.
  let { text } = file;
  for (const { position, text: inserted } of insertions
    .toSorted((left, right) => left.position - right.position)
    .reverse()) {
    text = text.slice(0, position) + inserted + text.slice(position);
  }
  return text;
}

/** Adds names to the file's import of a module, or else adds an import after the last one. */
function importInsertion(
  compiler: Compiler,
  file: ts.SourceFile,
  module: string,
  names: readonly string[],
  lineBreak: string,
): Insertion {
  const { SyntaxKind } = compiler.enums;
  const imports = [...file.statements].filter(
    ({ kind }) => kind === SyntaxKind.ImportDeclaration,
  ) as ts.ImportDeclaration[];
  const ofModule = imports.filter((statement) => {
    const isOfModule = (statement.moduleSpecifier as ts.StringLiteral).text === module;
    return isOfModule && !statement.getText().startsWith('import type ');
  });

  const bindings = ofModule.map(({ importClause }) => importClause?.namedBindings);
  const specifiers = bindings.flatMap((binding) => [...((binding as ts.NamedImports | undefined)?.elements ?? [])]);
  const missing = names.filter((name) => !specifiers.some((specifier) => specifier.name.getText() === name));

  const lastSpecifier = specifiers.at(-1);
  if (lastSpecifier) {
    const textBefore = textBeforeOnLine(file, lastSpecifier);
    const hasOwnLine = textBefore.trim() === '';
    const separator = hasOwnLine ? `,${lineBreak}${textBefore}` : ', ';
    return { position: lastSpecifier.end, text: missing.map((name) => separator + name).join('') };
  }
  return { position: imports.at(-1)?.end ?? 0, text: `${lineBreak}import { ${missing.join(', ')} } from '${module}';` };
}

function textBeforeOnLine(file: ts.SourceFile, node: ts.Node): string {
  const start = node.getStart();
  return file.text.slice(file.text.lastIndexOf('\n', start) + 1, start);
}
