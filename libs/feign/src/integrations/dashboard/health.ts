import type { ClientStatus, MethodStatus } from '../../telemetry/status.js';

/** The page lists clients in this order, with the worst first. */
export const HEALTH_ORDER = ['down', 'unwell', 'well', 'idle', 'off'] as const;
export type Health = (typeof HEALTH_ORDER)[number];

interface Problem {
  readonly health: 'down' | 'unwell';
  readonly reason: string;
}

/** A client is unwell once this share of one method's calls has ended in an outage. */
const UNWELL_OUTAGE_SHARE = 0.05;
/** This many spans of a method's history cover the last 10 seconds. */
const RECENT_SPAN_COUNT = 5;

/**
 * Each method's own circuit that is not closed is one problem. All such circuits of single origins together are one
 * more.
 */
function findCircuitProblems({ circuits }: ClientStatus): Problem[] {
  const problems: Problem[] = [];
  const failingOrigins = new Set<string>();

  for (const { methodKey, origin, state, forced } of circuits) {
    if (state === 'closed') continue;
    if (origin) {
      failingOrigins.add(origin);
      continue;
    }
    const stateText = forced ? `forced ${state}` : state;
    const health = state === 'open' ? 'down' : 'unwell';
    problems.push({ health, reason: `The circuit of ${methodKey} is ${stateText}.` });
  }

  if (failingOrigins.size > 0) {
    const [firstOrigin] = failingOrigins;
    const others = failingOrigins.size > 1 ? ` and ${failingOrigins.size - 1} more` : '';
    problems.push({ health: 'unwell', reason: `A circuit is open for ${firstOrigin}${others}.` });
  }
  return problems;
}

function findInstanceProblems({ instances }: ClientStatus): Problem[] {
  const ejectedCount = instances.filter(({ state }) => state === 'ejected').length;
  const downCount = instances.filter(({ state }) => state === 'down').length;
  const health = ejectedCount + downCount === instances.length ? 'down' : 'unwell';

  const problems: Problem[] = [];
  if (ejectedCount > 0) problems.push({ health, reason: `Ejected instances: ${ejectedCount} of ${instances.length}.` });
  if (downCount > 0) {
    problems.push({ health, reason: `Instances that fail their health check: ${downCount} of ${instances.length}.` });
  }
  return problems;
}

function findMethodProblems({ methodKey, calls, outages, history, failures }: MethodStatus): Problem[] {
  if (outages === 0 || outages < calls * UNWELL_OUTAGE_SHARE) return [];

  const recentSpans = history.slice(-RECENT_SPAN_COUNT).filter((span) => span.calls > 0);
  const haveAllRecentCallsFailed = recentSpans.length > 0 && recentSpans.every((span) => span.errors === span.calls);
  const health = haveAllRecentCallsFailed ? 'down' : 'unwell';

  // An open circuit is only a consequence of other outages, so another is named if there is one.
  const latestOutages = failures.filter(({ outage }) => outage);
  const cause = latestOutages.find(({ reason }) => reason !== 'circuit-open') ?? latestOutages[0];
  const percentage = Math.round((100 * outages) / calls);
  const summary = `${percentage}% of the calls of ${methodKey} failed in the last minute.`;
  return [{ health, reason: cause ? `${summary} The latest cause: ${cause.message}` : summary }];
}

/** Returns how a client is doing, with one sentence for each of its problems. */
export function assessHealth(client: ClientStatus): { health: Health; reasons: string[] } {
  if (!client.enabled) return { health: 'off', reasons: [] };

  const problems = [
    ...findCircuitProblems(client),
    ...findInstanceProblems(client),
    ...client.methods.flatMap(findMethodProblems),
  ];
  if (problems.length === 0) {
    const hasCalls = client.methods.some(({ calls }) => calls > 0);
    return { health: hasCalls ? 'well' : 'idle', reasons: [] };
  }

  const isDown = problems.some(({ health }) => health === 'down');
  return { health: isDown ? 'down' : 'unwell', reasons: problems.map(({ reason }) => reason) };
}
