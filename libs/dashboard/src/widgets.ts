import { type Child, element } from './dom.js';

/** Each state has a shape and a word beside its colour. */
const SHAPES: Record<string, string> = {
  ...{ down: '✕', open: '✕', ejected: '✕' },
  ...{ unwell: '▲', 'half-open': '▲', failing: '▲' },
  ...{ well: '✓', closed: '✓', up: '✓' },
  ...{ idle: '○', off: '–' },
};

export const badge = (state: string, text = state): Element =>
  element('span', { class: `badge ${state}` }, `${SHAPES[state]} ${text}`);

export const small = (...children: Child[]): Element => element('small', {}, children);

/** A click asks `question`, and then sends the change. */
export function button(label: string, question: string, change: Record<string, string>): Element {
  return element(
    'button',
    { type: 'button', 'data-question': question, 'data-change': new URLSearchParams(change).toString() },
    label,
  );
}

export function table(titles: readonly string[], rows: readonly (readonly Child[])[]): Element {
  const row = (tag: string, cells: readonly Child[]): Element =>
    element(
      'tr',
      {},
      cells.map((cell) => element(tag, {}, cell)),
    );
  return element(
    'table',
    {},
    element('thead', {}, row('th', titles)),
    element(
      'tbody',
      {},
      rows.map((cells) => row('td', cells)),
    ),
  );
}

/** The folds that the user has opened or closed, by their keys. */
export const folds = new Map<string, boolean>();

export function fold(key: string, title: string, isOpenAtFirst: boolean, content: () => Child): Element {
  const isOpen = folds.get(key) ?? isOpenAtFirst;
  return element(
    'details',
    { open: isOpen ? '' : undefined },
    element('summary', { 'data-fold': key }, title),
    isOpen && content(),
  );
}

const HEIGHT = 30;

/** Bars for the last minute, the newest at the right. `behind` is drawn paler, and sets the scale if it is higher. */
export function chart(
  name: string,
  caption: Child,
  values: readonly number[],
  behind: readonly number[] = [],
): Element {
  const top = Math.max(...values, ...behind);
  const bar = (value: number, index: number): string =>
    value > 0 ? `M${index * 4} ${HEIGHT}v-${Math.max(1, (HEIGHT * value) / top).toFixed(1)}h3V${HEIGHT}z` : '';
  const viewBox = `0 0 ${values.length * 4} ${HEIGHT}`;
  return element(
    'figure',
    {},
    element('figcaption', {}, caption),
    element(
      'svg',
      { class: name, viewBox, preserveAspectRatio: 'none', role: 'img', 'aria-label': `${name} over the last minute` },
      element('path', { class: 'behind', d: behind.map(bar).join('') }),
      element('path', { d: values.map(bar).join('') }),
    ),
  );
}
