import type { ClientStatus, MethodStatus } from '../../telemetry/status.js';

/** From the worst to the least interesting. */
export const HEALTHS = ['down', 'unwell', 'well', 'idle', 'off'] as const;
export type Health = (typeof HEALTHS)[number];

type Finding = [health: 'down' | 'unwell', reason: string];

/** The share of a method's calls that may fail by an outage before its client is unwell. */
const TOLERATED = 0.05;
/** The last 10 seconds. */
const RECENT_SPANS = 5;

function ofCircuits({ circuits }: ClientStatus): Finding[] {
  const unclosed = circuits.filter(({ state }) => state !== 'closed');
  const origins = new Set(unclosed.flatMap(({ origin }) => origin ?? []));
  const findings = unclosed
    .filter(({ origin }) => !origin)
    .map(({ methodKey, state, forced }): Finding => [
      state === 'open' ? 'down' : 'unwell',
      `The circuit of ${methodKey} is ${forced ? 'forced ' : ''}${state}.`,
    ]);
  const [first] = origins;
  if (first)
    findings.push([
      'unwell',
      `A circuit is open for ${first}${origins.size > 1 ? ` and ${origins.size - 1} more` : ''}.`,
    ]);
  return findings;
}

function ofInstances({ instances }: ClientStatus): Finding[] {
  const ejected = instances.filter(({ state }) => state === 'ejected').length;
  return ejected === 0
    ? []
    : [[ejected === instances.length ? 'down' : 'unwell', `Ejected instances: ${ejected} of ${instances.length}.`]];
}

function ofMethod({ methodKey, calls, outages, history, failures }: MethodStatus): Finding[] {
  if (outages === 0 || outages < calls * TOLERATED) return [];
  const recent = history.slice(-RECENT_SPANS).filter((span) => span.calls > 0);
  const isDown = recent.length > 0 && recent.every((span) => span.errors === span.calls);
  const share = `${Math.round((100 * outages) / calls)}% of the calls of ${methodKey} failed in the last minute.`;
  // A refusal by the circuit is only the consequence.
  const cause = failures.find(({ message }) => !/^the circuit.* is open$/.test(message)) ?? failures[0]!;
  return [[isDown ? 'down' : 'unwell', `${share} The latest cause: ${cause.message}`]];
}

/** How a client is doing, and why. */
export function healthOf(client: ClientStatus): { health: Health; reasons: string[] } {
  if (!client.enabled) return { health: 'off', reasons: [] };
  const findings = [...ofCircuits(client), ...ofInstances(client), ...client.methods.flatMap(ofMethod)];
  const worst = HEALTHS.find((health) => findings.some(([found]) => found === health));
  const health = worst ?? (client.methods.some(({ calls }) => calls > 0) ? 'well' : 'idle');
  return { health, reasons: findings.map(([, reason]) => reason) };
}
