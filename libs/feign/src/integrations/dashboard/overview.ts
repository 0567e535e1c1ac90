import { clientStatus, groupClients, settingsOf } from '../../client/client-status.js';
import type { CompiledClient } from '../../client/compiled-client.js';
import type { FeignContext } from '../../nest/feign-context.js';
import { healthOf, HEALTHS } from './health.js';
import type { Overview, ShownClient } from './shown.js';

/** The page asks every second, and an application may have thousands of tenants or origins. */
const MOST_CLIENTS = 50;
const MOST_ORIGINS = 20;

/** A cheap guess of which clients deserve a place on the page: those in trouble, then the registered ones. */
function rankOf(group: readonly CompiledClient[]): number {
  const isTroubled = group.some(({ methods }) =>
    [...methods.values()].some(
      ({ activity, circuits }) => activity.hasOutages || circuits?.all.some(({ state }) => state !== 'closed'),
    ),
  );
  return isTroubled ? 0 : group[0]!.definition.isRegistered ? 1 : 2;
}

function shown(group: readonly CompiledClient[], since: number, withSettings: readonly string[]): ShownClient {
  const client = clientStatus(group, since);
  const origins = client.circuits.filter(({ origin }) => origin);
  const isCalm = ({ state, forced }: (typeof origins)[number]): number => Number(state === 'closed' && !forced);
  const listed = origins.toSorted((left, right) => isCalm(left) - isCalm(right)).slice(0, MOST_ORIGINS);
  return {
    ...client,
    ...healthOf(client),
    circuits: [...client.circuits.filter(({ origin }) => !origin), ...listed],
    moreCircuits: origins.length - listed.length,
    ...(withSettings.includes(client.contextId) && { settings: settingsOf(group) }),
  };
}

export function overviewOf(
  context: FeignContext,
  filter: string,
  withSettings: readonly string[],
): Omit<Overview, 'allowChanges'> {
  const since = context.gather();
  const groups = groupClients(context.compiled).filter(([first]) =>
    first!.definition.contextId.toLowerCase().includes(filter.toLowerCase()),
  );
  const clients = groups
    .map((group) => ({ group, rank: rankOf(group) }))
    .sort((left, right) => left.rank - right.rank)
    .slice(0, MOST_CLIENTS)
    .map(({ group }) => shown(group, since, withSettings))
    .sort(
      (left, right) =>
        HEALTHS.indexOf(left.health) - HEALTHS.indexOf(right.health) || left.contextId.localeCompare(right.contextId),
    );
  return { time: new Date().toISOString(), total: groups.length, clients };
}
