import type { ShownClient } from '#feign/integrations/dashboard/shown.js';
import { chart } from './chart.js';
import { type Child, element } from './dom.js';
import { describeLimits } from './limits.js';
import { formatDuration, roundToTwoDigits } from './number-format.js';
import { badge, changeButton, small } from './widgets.js';

export type Method = ShownClient['methods'][number];
type Circuit = ShownClient['circuits'][number];

/** The page is read-only unless the application allows changes. */
export interface ViewOptions {
  readonly allowChanges: boolean;
}

const ZERO_WIDTH_SPACE = '\u200b';

export function methodView(method: Method, client: ShownClient, options: ViewOptions): Element {
  // The space lets a long key wrap between the class and the method.
  const title = element('h3', {}, method.methodKey.replace('#', `${ZERO_WIDTH_SPACE}#`));
  const route = element('code', { class: 'faint' }, `${method.method} ${method.route}`);

  const circuits = client.circuits.filter((circuit) => circuit.methodKey === method.methodKey);
  const circuitViews = circuits.map((circuit) => circuitView(circuit, client.contextId, options));
  const limits = describeLimits(method).map(({ label, text }) => {
    return element('p', { class: 'wide' }, small(`${label} `), text);
  });

  return element(
    'div',
    { class: 'method' },
    element('div', {}, title, route),
    callsChart(method),
    errorsChart(method),
    latencyChart(method),
    circuits.length > 0 ? circuitViews : small('no circuit breaker'),
    limits,
  );
}

function circuitView(circuit: Circuit, contextId: string, options: ViewOptions): Element {
  const { origin, state, forced } = circuit;

  const children: Child[] = [badge(state, forced ? `circuit forced ${state}` : `circuit ${state}`)];
  if (origin) children.push(element('code', {}, origin));
  if (options.allowChanges) children.push(circuitButtons(circuit, contextId));

  return element('div', { class: origin ? 'row wide' : 'row' }, children);
}

function circuitButtons({ methodKey, origin, state, forced }: Circuit, contextId: string): Element[] {
  function circuitButton(label: string, action: string): Element {
    const change: Record<string, string> = { action, client: contextId, method: methodKey };
    if (origin) change.origin = origin;

    const forOrigin = origin ? ` for ${origin}` : '';
    return changeButton(label, `${label}: the circuit ${methodKey} of ${contextId}${forOrigin}?`, change);
  }

  const buttons: Element[] = [];
  if (state !== 'open') buttons.push(circuitButton('Force open', 'forceOpen'));
  if (state !== 'closed') buttons.push(circuitButton('Force closed', 'forceClosed'));
  if (forced || state !== 'closed') buttons.push(circuitButton('Reset', 'reset'));
  return buttons;
}

function callsChart({ rate, history }: Method): Element {
  const caption = [element('b', {}, String(rate)), small(' calls a second')];
  const callCounts = history.map((span) => span.calls);
  return chart('calls', caption, callCounts);
}

function errorsChart({ calls, errors, history }: Method): Element {
  const share = errors > 0 ? `${roundToTwoDigits((100 * errors) / calls)}%` : 'no';
  const caption = [element('b', {}, share), small(' errors')];
  const errorCounts = history.map((span) => span.errors);
  return chart('errors', caption, errorCounts);
}

function latencyChart({ latency, history }: Method): Element {
  const caption = latency
    ? [element('b', {}, formatDuration(latency.p50)), small(` median, p99 ${formatDuration(latency.p99)}`)]
    : small('no latency');
  const medians = history.map((span) => span.latency?.p50 ?? 0);
  const p99s = history.map((span) => span.latency?.p99 ?? 0);
  return chart('latency', caption, medians, p99s);
}
