import type { Overview } from '#feign/integrations/dashboard/shown.js';
import { anchorOf, clientView, SETTINGS_FOLD } from './client-view.js';
import { element, show } from './dom.js';
import { badge, button, folds, small } from './widgets.js';

const INTERVAL = 1000;
const PATIENCE = 10_000;

const byId = (id: string): HTMLElement => document.getElementById(id)!;
const filter = byId('filter') as HTMLInputElement;
let latest: Overview | undefined;
let asked = 0;

function render(): void {
  if (!latest) return;
  const { time, total, clients, allowChanges } = latest;
  const ill = clients.filter(({ health }) => health === 'down' || health === 'unwell').length;
  document.title = `${ill > 0 ? `(${ill} unwell) ` : ''}Feign clients`;
  show(byId('tools'), [
    small(`Updated at ${new Date(time).toLocaleTimeString()}. Charts show the last minute.`),
    allowChanges && button('Reload the settings', 'Read all settings again?', { action: 'reload' }),
  ]);
  show(byId('clients'), [
    element(
      'nav',
      { 'aria-label': 'Clients' },
      clients.map((client) =>
        element('a', { href: `#${anchorOf(client)}` }, badge(client.health, `${client.contextId}: ${client.health}`)),
      ),
      total === 0 && small('No client matches.'),
      total > clients.length && small(`${total - clients.length} more are not shown. Filter by name to find one.`),
    ),
    clients.map((client) => clientView(client, allowChanges)),
  ]);
}

/** Relative to the page, so that a prefix or a proxy changes nothing. */
async function ask<Answer>(path: string, init?: RequestInit): Promise<Answer> {
  const url = `${location.origin}${location.pathname.replace(/\/$/, '')}/${path}`;
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(PATIENCE) });
  if (response.ok) return (await response.json()) as Answer;
  const body = (await response.json().catch(() => undefined)) as { message?: string } | undefined;
  throw new Error(body?.message ?? `The application answered ${response.status}.`);
}

async function update(): Promise<void> {
  const query = new URLSearchParams({ filter: filter.value });
  for (const [key, isOpen] of folds)
    if (isOpen && key.startsWith(SETTINGS_FOLD)) query.append('settings', key.slice(SETTINGS_FOLD.length));
  const turn = ++asked;
  try {
    const overview = await ask<Overview>(`overview?${query.toString()}`);
    if (turn < asked) return;
    latest = overview;
    if (document.body.classList.contains('stale')) show(byId('notice'), '');
    document.body.classList.remove('stale');
    render();
  } catch (error) {
    document.body.classList.add('stale');
    show(byId('notice'), `No update, so this page is out of date: ${(error as Error).message}`);
  }
}

async function change(query: string): Promise<void> {
  const sending = ask<Pick<Error, 'message'>>(`changes?${query}`, {
    method: 'POST',
    headers: { 'X-Feign-Dashboard': '1' },
  });
  show(byId('notice'), (await sending.catch((error: Error) => error)).message);
  await update();
}

async function poll(): Promise<void> {
  if (!document.hidden) await update();
  setTimeout(() => void poll(), INTERVAL);
}

document.addEventListener('click', (event) => {
  const target = event.target as HTMLElement;
  const { fold, question, change: query } = target.dataset;
  if (query && confirm(question)) void change(query);
  if (!fold) return;
  event.preventDefault();
  folds.set(fold, !target.parentElement!.hasAttribute('open'));
  render();
  void update();
});
filter.addEventListener('input', () => void update());
void poll();
