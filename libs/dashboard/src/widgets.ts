import { type Child, element } from './dom.js';

/** A badge shows its state by a symbol and a word too, so that it does not depend on colour alone. */
const STATE_SYMBOLS: Record<string, string> = {
  down: '✕',
  open: '✕',
  ejected: '✕',
  unwell: '▲',
  'half-open': '▲',
  failing: '▲',
  well: '✓',
  closed: '✓',
  up: '✓',
  idle: '○',
  off: '–',
};

export function badge(state: string, text = state): Element {
  return element('span', { class: `badge ${state}` }, `${STATE_SYMBOLS[state]} ${text}`);
}

export function small(...children: Child[]): Element {
  return element('small', {}, children);
}

/** On a click, the page has the user confirm the question, and then sends the change to the application. */
export function changeButton(label: string, question: string, change: Record<string, string>): Element {
  const query = new URLSearchParams(change).toString();
  return element('button', { type: 'button', 'data-question': question, 'data-change': query }, label);
}

export function table(titles: readonly string[], rows: readonly (readonly Child[])[]): Element {
  const headRow = tableRow('th', titles);
  const bodyRows = rows.map((cells) => tableRow('td', cells));
  return element('table', {}, element('thead', {}, headRow), element('tbody', {}, bodyRows));
}

function tableRow(cellTag: 'th' | 'td', contents: readonly Child[]): Element {
  const cells = contents.map((content) => element(cellTag, {}, content));
  return element('tr', {}, cells);
}

/** Says for each fold that the user has clicked, by its key, whether it is now open. */
export const foldStates = new Map<string, boolean>();

interface FoldOptions {
  /** Identifies the fold from one update of the page to the next. */
  readonly key: string;
  readonly title: string;
  readonly isOpenByDefault: boolean;
}

/** Returns a section that the user can open and close. Its content is made only while it is open. */
export function fold({ key, title, isOpenByDefault }: FoldOptions, makeContent: () => Child): Element {
  const summary = element('summary', { 'data-fold': key }, title);
  const isOpen = foldStates.get(key) ?? isOpenByDefault;
  if (!isOpen) return element('details', {}, summary);
  return element('details', { open: '' }, summary, makeContent());
}
