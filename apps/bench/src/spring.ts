import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { createInterface } from 'node:readline';

const PROJECT = 'test/spring/java';
/** The JVM's compiler needs far more calls than Node's. */
const WARM_UP = 300_000;

/** Spring Cloud OpenFeign in one warmed JVM. Undefined without Java. */
export async function startSpring(url: string) {
  if (['javac', 'mvn'].some((command) => spawnSync(command, ['-version']).error)) return undefined;
  const built = spawnSync('mvn', ['--batch-mode', '--quiet', '--file', PROJECT, 'compile'], { stdio: 'inherit' });
  if (built.status !== 0) throw new Error(`${PROJECT} does not build`);
  const classPath = [`${PROJECT}/target/classes`, readFileSync(`${PROJECT}/target/classpath.txt`, 'utf8')].join(
    delimiter,
  );
  const jvm = spawn('java', ['-cp', classPath, 'peers.bench.Bench', `--bench.url=${url}`], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface(jvm.stdout)[Symbol.asyncIterator]();

  /** Microseconds for each call. */
  async function cpu(calls: number): Promise<number> {
    jvm.stdin.write(`${calls}\n`);
    const answer = await answers.next();
    if (answer.done) throw new Error('Spring Cloud OpenFeign has failed');
    return Number(answer.value);
  }

  await cpu(WARM_UP);
  return { cpu, stop: () => jvm.stdin.end() };
}
