import { clientStatus, groupClients, instanceStatuses, settingsOf } from '../../client/client-status.js';
import type { CompiledClient } from '../../client/compiled-client.js';
import type { FeignContext } from '../../nest/feign-context.js';
import type { ClientStatus } from '../../telemetry/status.js';
import { assessHealth, HEALTH_ORDER } from './health.js';
import type { Overview, ShownClient } from './shown.js';

// The overview is limited, because the page requests it every second, and there may be thousands of tenants or origins.
const MAX_CLIENTS = 50;
const MAX_ORIGINS_PER_CLIENT = 20;

/** The classes that share a `contextId`, and that the page shows as one client. */
type ClientGroup = readonly CompiledClient[];

type Circuit = ClientStatus['circuits'][number];

interface OverviewQuery {
  /** Only clients whose `contextId` contains this text, in any letter case, are included. */
  readonly filter: string;
  /** The `contextId` of each client whose settings are included. */
  readonly clientsWithSettings: readonly string[];
}

function seemsTroubled(client: CompiledClient): boolean {
  for (const { activity, circuits, methodKey } of client.methods.values()) {
    if (activity.of(methodKey).hasOutages) return true;
    if (circuits?.all.some(({ state }) => state !== 'closed')) return true;
  }
  return false;
}

/**
 * Ranks troubled clients first, then registered ones, then those from `FeignContext.create`. The rank is only a quick
 * guess, since working out the status of every client would be slow.
 */
function rankOf(group: ClientGroup): number {
  if (group.some(seemsTroubled)) return 0;
  if (group[0]!.definition.isRegistered) return 1;
  return 2;
}

function selectGroupsToShow(groups: readonly ClientGroup[]): ClientGroup[] {
  const ranked = groups.map((group) => ({ group, rank: rankOf(group) }));
  ranked.sort((left, right) => left.rank - right.rank);
  return ranked.slice(0, MAX_CLIENTS).map(({ group }) => group);
}

function needsAttention(circuit: Circuit): boolean {
  return circuit.state !== 'closed' || Boolean(circuit.forced);
}

/** Keeps the circuit of each method, but only some circuits of single origins, with those that need attention first. */
function selectCircuitsToShow(circuits: readonly Circuit[]): Circuit[] {
  const methodCircuits = circuits.filter(({ origin }) => !origin);
  const originCircuits = circuits.filter(({ origin }) => origin);

  const urgent = originCircuits.filter(needsAttention);
  const normal = originCircuits.filter((circuit) => !needsAttention(circuit));
  const shownOriginCircuits = [...urgent, ...normal].slice(0, MAX_ORIGINS_PER_CLIENT);
  return [...methodCircuits, ...shownOriginCircuits];
}

function toShownClient(group: ClientGroup, gatheringSince: number, query: OverviewQuery): ShownClient {
  const status = clientStatus(group, gatheringSince);
  const circuits = selectCircuitsToShow(status.circuits);
  const methods = group.flatMap((part) => [...part.methods.values()]);
  const client: ShownClient = {
    ...status,
    ...assessHealth(status),
    instances: instanceStatuses(methods, 'explainedInstances'),
    circuits,
    moreCircuits: status.circuits.length - circuits.length,
  };
  if (query.clientsWithSettings.includes(status.contextId)) client.settings = settingsOf(group);
  return client;
}

function compareByHealthThenName(left: ShownClient, right: ShownClient): number {
  if (left.health === right.health) return left.contextId.localeCompare(right.contextId);
  return HEALTH_ORDER.indexOf(left.health) - HEALTH_ORDER.indexOf(right.health);
}

/** Builds the data that the dashboard's page shows. */
export function buildOverview(context: FeignContext, query: OverviewQuery): Omit<Overview, 'allowChanges'> {
  const gatheringSince = context.gather();
  const filter = query.filter.toLowerCase();
  const matchingGroups = groupClients(context.compiled).filter((group) =>
    group[0]!.definition.contextId.toLowerCase().includes(filter),
  );

  const clients = selectGroupsToShow(matchingGroups).map((group) => toShownClient(group, gatheringSince, query));
  clients.sort(compareByHealthThenName);
  return { time: new Date().toISOString(), total: matchingGroups.length, clients };
}
