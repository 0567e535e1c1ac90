import { inspect } from 'node:util';
import type { CallRecord, History, RequestRecord } from './history.js';
import type { Scenario } from './scenario.js';

/** Describes a failed seed, and says how to run it alone. */
export function describeFailure(scenario: Scenario, problems: readonly string[]): string {
  const { seed, workers } = scenario;
  const workerLines = workers.map(({ startAt, calls }) => {
    const callNames = calls.map(({ id, method }) => `${id} ${method}`);
    return `from ${startAt}: ${callNames.join(', ')}`;
  });
  return [
    `Seed ${seed} fails. To see its calls and requests, run: SIMULATION_SEED=${seed} npm test -- simulation.spec`,
    ...problems,
    inspect({ ...scenario, workers: workerLines }, { depth: Infinity, breakLength: 120 }),
  ].join('\n');
}

function describeCall({ id, user, startedAt, settledAt, elements, error }: CallRecord): string {
  const ending = error ? error.message : 'success';
  return `${startedAt} to ${settledAt}: ${id} of ${user}, ${elements.length} elements, ${ending}`;
}

function describeRequest({ callId, sentAt, endedAt, fault }: RequestRecord): string {
  return `${sentAt} to ${endedAt}: ${callId}, ${fault ?? 'no fault'}`;
}

/** Lists all calls and requests of a run, with their times. */
export function describeHistory({ calls, requests, closingAt, closedAt }: History): string {
  return [
    'Calls:',
    ...calls.map(describeCall),
    'Requests:',
    ...requests.map(describeRequest),
    `Shutdown: ${closingAt} to ${closedAt}`,
  ].join('\n');
}
