import { codeOf, messageOf } from '#feign/http/errors.js';
import { printable } from '#feign/text/printable.js';
import { runCheck } from '../../openapi/src/check-command.js';
import { runTypes } from '../../types/src/types-command.js';
import { EXIT_FAILURE, EXIT_SUCCESS } from './exit-codes.js';
import { runGenerate } from '../../openapi/src/generate-command.js';
import { HELP } from './help.js';
import { Refusal } from './refusal.js';
import type { Terminal } from './terminal.js';

/** Runs the command that the first argument names, and returns its exit code. */
export async function runCommand(commandLine: string[], terminal: Terminal): Promise<number> {
  const [command, ...args] = commandLine;
  if (command === 'help' || commandLine.includes('--help') || commandLine.includes('-h')) {
    terminal.log(HELP);
    return EXIT_SUCCESS;
  }

  try {
    switch (command) {
      case 'types':
        return await runTypes(args, terminal);
      case 'generate':
        return await runGenerate(args, terminal);
      case 'check':
        return await runCheck(args, terminal);
      case undefined:
        terminal.error(HELP);
        return EXIT_FAILURE;
      default:
        terminal.error(`error: there is no command '${printable(command)}'. See nestjs-feign --help.`);
        return EXIT_FAILURE;
    }
  } catch (error) {
    // An error with a code comes from parsing the arguments or from the file system.
    const isExpected = error instanceof Refusal || codeOf(error) !== undefined;
    if (!isExpected) throw error;

    terminal.error(`error: ${printable(messageOf(error))}`);
    return EXIT_FAILURE;
  }
}
