import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { say, step } from './narration.js';
import type { Service } from './service.js';

/** Runs `nestjs-feign` in the storefront's folder. It rejects unless the exit code is 0. */
async function command(...args: string[]): Promise<void> {
  say(`$ nestjs-feign ${args.join(' ')}`);
  const { stdout } = await promisify(execFile)(process.execPath, ['../../dist/cli/main.js', ...args]);
  say(stdout.trim());
}

export async function showGeneratedClient(storefront: Service, inventory: Service): Promise<void> {
  step("The storefront's WarehousesClient is generated from the description that the inventory publishes.");
  const description = `${inventory.url}/api-json`;
  await command('generate', description, '--out', 'src/warehouses', '--tags', 'Warehouses', '--check');
  const warehouses: unknown = await (await fetch(`${storefront.url}/pickup/NL`)).json();
  say(JSON.stringify(warehouses));
  assert.deepEqual(warehouses, [{ name: 'rotterdam', country: 'NL' }]);
}
