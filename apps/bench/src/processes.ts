import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export interface Child {
  ask<Answer>(question?: object): Promise<Answer>;
  stop(): void;
}

/** Runs a module of this folder in a process of its own, so that none shapes another's heap or compiled code. */
export async function startChild(module: string, args: string[] = [], nodeOptions: string[] = []): Promise<Child> {
  const child = fork(fileURLToPath(new URL(`${module}.js`, import.meta.url)), args, {
    execArgv: ['--expose-gc', ...nodeOptions],
  });
  const next = <Answer>(): Promise<Answer> =>
    new Promise((resolve, reject) => {
      const fail = (): void => reject(new Error(`${module} ${args.join(' ')} failed`));
      child.once('exit', fail).once('message', (answer) => (child.off('exit', fail), resolve(answer as Answer)));
    });
  await next();
  return { ask: (question = {}) => (child.send(question), next()), stop: () => child.disconnect() };
}

export async function askOnce<Answer>(module: string, question: object, nodeOptions: string[] = []): Promise<Answer> {
  const child = await startChild(module, [], nodeOptions);
  return child.ask<Answer>(question).finally(() => child.stop());
}

/** Answers the parent's questions. A failure ends the process, and so the benchmark. */
export function answerParent<Question>(answer: (question: Question) => unknown): void {
  process.on(
    'message',
    (question: Question) => void Promise.resolve(answer(question)).then((result) => process.send!(result)),
  );
  process.on('disconnect', () => process.exit());
  setImmediate(() => process.send!('ready'));
}
