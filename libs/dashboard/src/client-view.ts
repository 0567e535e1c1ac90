import type { ShownClient } from '#feign/integrations/dashboard/shown.js';
import { type Child, element } from './dom.js';
import { limitsOf, methodView } from './method-view.js';
import { badge, button, fold, small, table } from './widgets.js';

/** A client with more methods, as a generated one, shows at first only those that are in use. */
const FEW = 5;

export const SETTINGS_FOLD = 'settings ';
export const anchorOf = ({ contextId }: ShownClient): string => `client-${encodeURIComponent(contextId)}`;

function factsOf(client: ShownClient): Element {
  const { pool, cache, moreCircuits } = client;
  const facts = limitsOf(client);
  if (pool) facts.push(['Connections', `${pool.active} in use, ${pool.waiting} calls waiting`]);
  if (cache)
    facts.push([
      'Cache',
      `${cache.hit} hit, ${cache.miss} miss, ${cache.stale} stale, ${cache.revalidated} revalidated`,
    ]);
  if (moreCircuits > 0) facts.push(['Not shown', `the circuits of ${moreCircuits} more origins`]);
  return element(
    'dl',
    {},
    facts.map(([name, text]) => element('div', {}, element('dt', {}, name), element('dd', {}, text))),
  );
}

function instancesOf({ contextId, instances }: ShownClient): Child {
  const rows = () =>
    instances
      .toSorted((left, right) => left.state.localeCompare(right.state))
      .map(({ url, state, inFlight, weight, zone }) =>
        element(
          'li',
          { class: 'row' },
          badge(state),
          element('code', {}, url),
          small(`${inFlight} in flight`, weight !== undefined && `, weight ${weight}`, zone && `, zone ${zone}`),
        ),
      );
  return (
    instances.length > 0 &&
    fold(`instances ${contextId}`, `Instances (${instances.length})`, instances.length <= FEW, () =>
      element('ul', {}, rows()),
    )
  );
}

function failuresOf({ contextId, methods, health }: ShownClient): Child {
  const failures = methods.flatMap(({ methodKey, failures }) => failures.map((failure) => ({ methodKey, ...failure })));
  const rows = failures
    .sort((left, right) => right.time.localeCompare(left.time))
    .map(({ time, methodKey, count, error, message, fallback }) => [
      element('time', {}, new Date(time).toLocaleString()),
      methodKey,
      [element('b', {}, error), ` ${message} `, small(`${count}×`, fallback && ', the fallback answered')],
    ]);
  const isIll = health === 'down' || health === 'unwell';
  return (
    rows.length > 0 &&
    fold(`failures ${contextId}`, `Last failures (${rows.length})`, isIll, () =>
      table(['Latest', 'Method', 'Error'], rows),
    )
  );
}

function settingsOf({ contextId, settings }: ShownClient): Element {
  const rows = Object.entries(settings ?? {})
    .sort(
      ([a, left], [b, right]) =>
        Number(left.source === 'built-in') - Number(right.source === 'built-in') || a.localeCompare(b),
    )
    .map(([name, { value, source }]) => [
      element('code', {}, name),
      element('code', {}, typeof value === 'string' ? value : JSON.stringify(value)),
      small(source),
    ]);
  return fold(SETTINGS_FOLD + contextId, 'Settings', false, () =>
    table(['Setting', 'Value (milliseconds, bytes)', 'Source'], rows),
  );
}

export function clientView(client: ShownClient, allowChanges: boolean): Element {
  const { contextId, name, health, reasons, methods, circuits, cache } = client;
  const isNotable = ({ methodKey, calls }: (typeof methods)[number]): boolean =>
    methods.length <= FEW ||
    calls > 0 ||
    circuits.some((each) => each.methodKey === methodKey && (each.forced || each.state !== 'closed'));
  const views = (some: typeof methods): Child => some.map((method) => methodView(method, client, allowChanges));
  const idle = methods.filter((method) => !isNotable(method));
  return element(
    'section',
    { id: anchorOf(client), class: health, 'aria-label': contextId },
    element(
      'div',
      { class: 'row' },
      element('h2', {}, contextId),
      badge(health),
      name !== contextId && small(`service ${name}`),
      allowChanges &&
        cache &&
        element(
          'span',
          { class: 'end' },
          button('Evict the cache', `Evict the cache of ${contextId}?`, { action: 'evict', client: contextId }),
        ),
    ),
    reasons.length > 0 &&
      element(
        'ul',
        { class: 'reasons' },
        reasons.map((reason) => element('li', {}, reason)),
      ),
    factsOf(client),
    views(methods.filter(isNotable)),
    element(
      'div',
      {},
      idle.length > 0 && fold(`idle ${contextId}`, `Idle methods (${idle.length})`, false, () => views(idle)),
      instancesOf(client),
      failuresOf(client),
      settingsOf(client),
    ),
  );
}
