import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { generated, ROOT } from './generated.js';

const OPTIONS = {
  ...{ strict: true, skipLibCheck: true, noEmit: true, types: ['node'], module: ts.ModuleKind.NodeNext },
  ...{ experimentalDecorators: true, emitDecoratorMetadata: true },
};

const host = ts.createCompilerHost(OPTIONS);
const libraries = new Map<string, ts.SourceFile | undefined>();
const getSourceFile: typeof host.getSourceFile = (file, ...rest) => {
  if (file.startsWith(ROOT) || !libraries.has(file)) libraries.set(file, host.getSourceFile(file, ...rest));
  return libraries.get(file);
};

/** A generated client that can be compiled against the built package, which is for slow tests alone. */
export async function compilable(description: object | string, ...options: string[]) {
  const api = await generated(description, ...options);
  return {
    ...api,
    /** The compiler's errors for the output, and for code that has it as `api` and a `client`. */
    errorsIn(code: string): string {
      const head = "import * as api from './api/index.js';\ndeclare const client: api.ApiClient;";
      const file = join(api.folder, 'use.ts');
      writeFileSync(file, `${head}\n${code}`);
      const program = ts.createProgram([file], OPTIONS, { ...host, getSourceFile });
      return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
    },
  };
}
