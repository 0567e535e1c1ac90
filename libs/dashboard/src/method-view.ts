import type { ShownClient } from '#feign/integrations/dashboard/shown.js';
import { type Child, element } from './dom.js';
import { badge, button, chart, small } from './widgets.js';

type Method = ShownClient['methods'][number];
type Circuit = ShownClient['circuits'][number];

const time = (milliseconds: number): string =>
  milliseconds < 1000 ? `${Number(milliseconds.toPrecision(2))} ms` : `${(milliseconds / 1000).toFixed(1)} s`;

/** The limits of a client, or those that a method has itself. */
export function limitsOf({ bulkhead, rateLimit }: Pick<Method, 'bulkhead' | 'rateLimit'>): [string, string][] {
  const limits: [string, string][] = [];
  if (bulkhead)
    limits.push([
      bulkhead.auto ? 'Bulkhead (auto)' : 'Bulkhead',
      `${bulkhead.running} of ${bulkhead.limit} running, ${bulkhead.waiting} waiting`,
    ]);
  if (rateLimit)
    limits.push([
      'Rate limit',
      `${rateLimit.available} of ${rateLimit.limit} left in ${time(rateLimit.period)}, ${rateLimit.waiting} waiting`,
    ]);
  return limits;
}

function circuitView({ methodKey, origin, state, forced }: Circuit, client: string, allowChanges: boolean): Element {
  const change = (label: string, action: string): Element =>
    button(label, `${label}: the circuit ${methodKey} of ${client}${origin ? ` for ${origin}` : ''}?`, {
      action,
      client,
      method: methodKey,
      ...(origin && { origin }),
    });
  return element(
    'div',
    { class: origin ? 'row wide' : 'row' },
    badge(state, `circuit ${forced ? 'forced ' : ''}${state}`),
    origin && element('code', {}, origin),
    allowChanges && [
      state !== 'open' && change('Force open', 'forceOpen'),
      state !== 'closed' && change('Force closed', 'forceClosed'),
      (forced || state !== 'closed') && change('Reset', 'reset'),
    ],
  );
}

function chartsOf({ calls, rate, errors, latency, history }: Method): Child {
  const traffic = history.map((span) => span.calls);
  const percentile = (name: 'p50' | 'p99'): number[] => history.map((span) => span.latency?.[name] ?? 0);
  const share = errors > 0 ? `${Number(((100 * errors) / calls).toPrecision(2))}%` : 'no';
  return [
    chart('calls', [element('b', {}, String(rate)), small(' calls a second')], traffic),
    chart(
      'errors',
      [element('b', {}, share), small(' errors')],
      history.map((span) => span.errors),
    ),
    chart(
      'latency',
      latency ? [element('b', {}, time(latency.p50)), small(` median, p99 ${time(latency.p99)}`)] : small('no latency'),
      percentile('p50'),
      percentile('p99'),
    ),
  ];
}

export function methodView(method: Method, { contextId, circuits }: ShownClient, allowChanges: boolean): Element {
  const own = circuits.filter(({ methodKey }) => methodKey === method.methodKey);
  return element(
    'div',
    { class: 'method' },
    element(
      'div',
      {},
      element('h3', {}, method.methodKey.replace('#', '\u200b#')),
      element('code', { class: 'faint' }, `${method.method} ${method.route}`),
    ),
    chartsOf(method),
    own.length > 0 ? own.map((circuit) => circuitView(circuit, contextId, allowChanges)) : small('no circuit breaker'),
    limitsOf(method).map(([name, text]) => element('p', { class: 'wide' }, small(`${name} `), text)),
  );
}
