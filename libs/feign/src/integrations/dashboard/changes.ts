import { Logger } from '@nestjs/common';
import { FeignConfigError } from '../../http/errors.js';
import type { FeignContext } from '../../nest/feign-context.js';
import { printable } from '../../text/printable.js';

/** The methods of a circuit that the page may call, each with the words that report it. */
const CIRCUIT_ACTIONS = { forceOpen: 'forced open', forceClosed: 'forced closed', reset: 'reset' };

type CircuitAction = keyof typeof CIRCUIT_ACTIONS;

/** The query parameters of a request for a change. */
interface Change {
  readonly action?: string;
  /** The client's `contextId`. */
  readonly client?: string;
  /** The `methodKey` of a circuit. */
  readonly method?: string;
  readonly origin?: string;
}

function isCircuitAction(action: string): action is CircuitAction {
  return Object.hasOwn(CIRCUIT_ACTIONS, action);
}

function changeCircuit(context: FeignContext, action: CircuitAction, change: Change): string {
  const { client = '', method: methodKey, origin } = change;
  let circuitName = `${methodKey} of '${client}'`;
  if (origin) circuitName += ` for ${origin}`;

  const circuits = context
    .circuits()
    .filter((circuit) => circuit.contextId === client && circuit.methodKey === methodKey && circuit.origin === origin);
  if (circuits.length === 0) throw new FeignConfigError([`There is no circuit ${circuitName}.`]);

  for (const circuit of circuits) circuit[action]();
  return `The circuit ${circuitName} was ${CIRCUIT_ACTIONS[action]}.`;
}

async function runAction(context: FeignContext, change: Change): Promise<string> {
  const { action = '', client = '' } = change;
  if (action === 'reload') {
    await context.refresh();
    return 'The settings were reloaded.';
  }
  if (action === 'evict') {
    await context.evict(client);
    return `The cache of '${client}' was evicted.`;
  }
  if (isCircuitAction(action)) return changeCircuit(context, action, change);
  throw new FeignConfigError([`There is no action '${action}'.`]);
}

/** Makes the change that a query asks for. It logs and returns a sentence that says what was done. */
export async function applyChange(context: FeignContext, query: URLSearchParams): Promise<string> {
  const message = await runAction(context, Object.fromEntries(query));
  new Logger('Feign').warn(printable(`From the dashboard: ${message}`));
  return message;
}
