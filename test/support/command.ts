import { runCommand } from '../../libs/cli/src/commands.js';

/** Runs `nestjs-feign` with these arguments. */
export async function command(...args: string[]) {
  const [out, errors]: [string[], string[]] = [[], []];
  const code = await runCommand(args, {
    log: (line: string) => out.push(line),
    error: (line: string) => errors.push(line),
  });
  return { code, out: out.join('\n'), errors: errors.join('\n') };
}
