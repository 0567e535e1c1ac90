import { Logger } from '@nestjs/common';
import { FeignConfigError } from '../../http/errors.js';
import type { FeignContext } from '../../nest/feign-context.js';
import { printable } from '../../text/printable.js';

const CIRCUIT_ACTIONS = { forceOpen: 'forced open', forceClosed: 'forced closed', reset: 'reset' };

const isCircuitAction = (action: string): action is keyof typeof CIRCUIT_ACTIONS =>
  Object.hasOwn(CIRCUIT_ACTIONS, action);

async function apply(context: FeignContext, query: URLSearchParams): Promise<string> {
  const { action = '', client = '', method, origin } = Object.fromEntries(query) as Partial<Record<string, string>>;
  if (action === 'reload') {
    await context.refresh();
    return 'The settings were reloaded.';
  }
  if (action === 'evict') {
    await context.evict(client);
    return `The cache of '${client}' was evicted.`;
  }
  if (!isCircuitAction(action)) throw new FeignConfigError([`There is no action '${action}'.`]);
  const circuits = context
    .circuits()
    .filter((each) => each.contextId === client && each.methodKey === method && each.origin === origin);
  const name = `${method} of '${client}'${origin ? ` for ${origin}` : ''}`;
  if (circuits.length === 0) throw new FeignConfigError([`There is no circuit ${name}.`]);
  for (const circuit of circuits) circuit[action]();
  return `The circuit ${name} was ${CIRCUIT_ACTIONS[action]}.`;
}

/** Makes the change that a query names, logs it, and says what was done. */
export async function applyChange(context: FeignContext, query: URLSearchParams): Promise<string> {
  const done = await apply(context, query);
  new Logger('Feign').warn(printable(`From the dashboard: ${done}`));
  return done;
}
