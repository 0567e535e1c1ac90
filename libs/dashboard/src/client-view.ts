import type { ShownClient } from '#feign/integrations/dashboard/shown.js';
import { type Child, element } from './dom.js';
import { describeLimits } from './limits.js';
import { type Method, methodView, type ViewOptions } from './method-view.js';
import { badge, changeButton, fold, small, table } from './widgets.js';

/** A client with more methods than this, such as a generated one, has its idle methods folded away. */
const MAX_UNFOLDED_METHODS = 5;
const MAX_UNFOLDED_INSTANCES = 5;

/** The key of the fold with a client's settings is this prefix, followed by the client's `contextId`. */
export const SETTINGS_FOLD_PREFIX = 'settings ';

type Instance = ShownClient['instances'][number];
type Failure = Method['failures'][number] & { readonly methodKey: string };

/** Returns the `id` of a client's section, which links lead to. */
export function anchorOf(client: ShownClient): string {
  return `client-${encodeURIComponent(client.contextId)}`;
}

export function isUnhealthy({ health }: ShownClient): boolean {
  return health === 'down' || health === 'unwell';
}

export function clientView(client: ShownClient, options: ViewOptions): Element {
  const { contextId, health, methods } = client;
  const showsAllMethods = methods.length <= MAX_UNFOLDED_METHODS;
  const visibleMethods = showsAllMethods ? methods : methods.filter((method) => isActive(method, client));
  const idleMethods = showsAllMethods ? [] : methods.filter((method) => !isActive(method, client));

  const folds = [
    idleMethodsFold(idleMethods, client, options),
    instancesFold(client),
    failuresFold(client),
    settingsFold(client),
  ];

  return element(
    'section',
    { id: anchorOf(client), class: health, 'aria-label': contextId },
    heading(client, options),
    reasonList(client),
    factList(client),
    visibleMethods.map((method) => methodView(method, client, options)),
    element('div', {}, folds),
  );
}

/** A method is active if it was called in the last minute, or if one of its circuits is forced or not closed. */
function isActive(method: Method, client: ShownClient): boolean {
  if (method.calls > 0) return true;

  const circuits = client.circuits.filter((circuit) => circuit.methodKey === method.methodKey);
  return circuits.some((circuit) => circuit.forced || circuit.state !== 'closed');
}

function heading({ contextId, name, health, cache }: ShownClient, options: ViewOptions): Element {
  const children = [element('h2', {}, contextId), badge(health)];
  if (name !== contextId) children.push(small(`service ${name}`));

  if (options.allowChanges && cache) {
    const change = { action: 'evict', client: contextId };
    const button = changeButton('Evict the cache', `Evict the cache of ${contextId}?`, change);
    children.push(element('span', { class: 'end' }, button));
  }
  return element('div', { class: 'row' }, children);
}

/** Lists the reasons for a client's health, if there are any. */
function reasonList({ reasons }: ShownClient): Child {
  if (reasons.length === 0) return undefined;

  const items = reasons.map((reason) => element('li', {}, reason));
  return element('ul', { class: 'reasons' }, items);
}

function factList(client: ShownClient): Element {
  const { pool, cache, moreCircuits } = client;
  const facts = describeLimits(client);

  if (pool) facts.push({ label: 'Connections', text: `${pool.active} in use, ${pool.waiting} calls waiting` });
  if (cache) {
    const text = `${cache.hit} hit, ${cache.miss} miss, ${cache.stale} stale, ${cache.revalidated} revalidated`;
    facts.push({ label: 'Cache', text });
  }
  if (moreCircuits > 0) facts.push({ label: 'Not shown', text: `the circuits of ${moreCircuits} more origins` });

  const entries = facts.map(({ label, text }) => element('div', {}, element('dt', {}, label), element('dd', {}, text)));
  return element('dl', {}, entries);
}

function idleMethodsFold(methods: readonly Method[], client: ShownClient, options: ViewOptions): Child {
  if (methods.length === 0) return undefined;

  const title = `Idle methods (${methods.length})`;
  return fold({ key: `idle ${client.contextId}`, title, isOpenByDefault: false }, () => {
    return methods.map((method) => methodView(method, client, options));
  });
}

function instancesFold({ contextId, instances }: ShownClient): Child {
  if (instances.length === 0) return undefined;

  const title = `Instances (${instances.length})`;
  const isOpenByDefault = instances.length <= MAX_UNFOLDED_INSTANCES;
  return fold({ key: `instances ${contextId}`, title, isOpenByDefault }, () => {
    const sorted = instances.toSorted((left, right) => left.state.localeCompare(right.state));
    return element('ul', {}, sorted.map(instanceItem));
  });
}

function instanceItem({ url, state, reason, inFlight, weight, zone }: Instance): Element {
  const details = [`${inFlight} in flight`];
  if (weight !== undefined) details.push(`, weight ${weight}`);
  if (zone) details.push(`, zone ${zone}`);
  if (reason) details.push(`; out because ${reason}`);

  return element('li', { class: 'row' }, badge(state), element('code', {}, url), small(details));
}

function failuresFold(client: ShownClient): Child {
  const failures: Failure[] = [];
  for (const method of client.methods) {
    for (const failure of method.failures) failures.push({ methodKey: method.methodKey, ...failure });
  }
  if (failures.length === 0) return undefined;

  const newestFirst = failures.toSorted((left, right) => right.time.localeCompare(left.time));
  const title = `Last failures (${failures.length})`;
  return fold({ key: `failures ${client.contextId}`, title, isOpenByDefault: isUnhealthy(client) }, () => {
    return table(['Latest', 'Method', 'Error'], newestFirst.map(failureCells));
  });
}

function failureCells({ time, methodKey, count, error, message, fallback }: Failure): Child[] {
  const details = [`${count}×`];
  if (fallback) details.push(', the fallback answered');

  const timeCell = element('time', {}, new Date(time).toLocaleString());
  const errorCell = [element('b', {}, error), ` ${message} `, small(details)];
  return [timeCell, methodKey, errorCell];
}

function settingsFold(client: ShownClient): Element {
  const key = SETTINGS_FOLD_PREFIX + client.contextId;
  return fold({ key, title: 'Settings', isOpenByDefault: false }, () => settingsTable(client));
}

/** Lists the settings by name, with those that the user has set before the built-in ones. */
function settingsTable(client: ShownClient): Element {
  const settings = Object.entries(client.settings ?? {}).map(([name, setting]) => ({ name, ...setting }));
  settings.sort((left, right) => left.name.localeCompare(right.name));
  const configured = settings.filter(({ source }) => source !== 'built-in');
  const builtIn = settings.filter(({ source }) => source === 'built-in');

  const rows = [...configured, ...builtIn].map(({ name, value, source }) => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return [element('code', {}, name), element('code', {}, text), small(source)];
  });
  return table(['Setting', 'Value (milliseconds, bytes)', 'Source'], rows);
}
