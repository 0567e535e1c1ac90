#!/usr/bin/env node
import { runCommand } from './commands.js';

const code = await runCommand(process.argv.slice(2), console);
// A file that `check` has loaded may hold the process open.
process.stdout.write('', () => process.exit(code));
