import type { Overview } from '#feign/integrations/dashboard/shown.js';
import { fetchOverview, sendChange } from './api.js';
import { SETTINGS_FOLD_PREFIX } from './client-view.js';
import { setContent } from './dom.js';
import { clientsView, pageTitle, toolsView } from './overview-view.js';
import { foldStates } from './widgets.js';

const POLL_INTERVAL_MS = 1000;

const filterInput = document.getElementById('filter') as HTMLInputElement;
const toolsArea = document.getElementById('tools')!;
const noticeArea = document.getElementById('notice')!;
const clientsArea = document.getElementById('clients')!;

let latestOverview: Overview | undefined;
let latestRequestNumber = 0;

function render(): void {
  if (!latestOverview) return;

  document.title = pageTitle(latestOverview);
  setContent(toolsArea, toolsView(latestOverview));
  setContent(clientsArea, clientsView(latestOverview));
}

/** Fetches the overview and shows it. If that fails, the page keeps what it shows, and is marked as stale. */
async function update(): Promise<void> {
  latestRequestNumber++;
  const requestNumber = latestRequestNumber;

  try {
    const overview = await fetchOverview(filterInput.value, findClientsWithOpenSettings());
    const isSuperseded = requestNumber < latestRequestNumber;
    if (isSuperseded) return;

    latestOverview = overview;
    // Only the out-of-date notice is cleared. The message about a change that the user made stays on the page.
    if (document.body.classList.contains('stale')) setContent(noticeArea, '');
    document.body.classList.remove('stale');
    render();
  } catch (error) {
    document.body.classList.add('stale');
    setContent(noticeArea, `No update, so this page is out of date: ${(error as Error).message}`);
  }
}

function findClientsWithOpenSettings(): string[] {
  const contextIds: string[] = [];
  for (const [key, isOpen] of foldStates) {
    if (isOpen && key.startsWith(SETTINGS_FOLD_PREFIX)) contextIds.push(key.slice(SETTINGS_FOLD_PREFIX.length));
  }
  return contextIds;
}

async function poll(): Promise<void> {
  if (!document.hidden) await update();
  setTimeout(() => void poll(), POLL_INTERVAL_MS);
}

async function applyChange(query: string): Promise<void> {
  const message = await sendChange(query);
  setContent(noticeArea, message);
  await update();
}

function toggleFold(key: string, summary: HTMLElement): void {
  const wasOpen = summary.parentElement!.hasAttribute('open');
  foldStates.set(key, !wasOpen);
  render();
  // A client's settings are fetched only while their fold is open.
  void update();
}

/** One listener serves all buttons and folds, which say in their `data-` attributes what a click does. */
function handleClick(event: MouseEvent): void {
  const target = event.target as HTMLElement;
  const { change, question, fold } = target.dataset;

  if (change && confirm(question)) void applyChange(change);
  if (fold) {
    // The page renders the fold as open or closed itself, so the browser must not toggle it too.
    event.preventDefault();
    toggleFold(fold, target);
  }
}

document.addEventListener('click', handleClick);
filterInput.addEventListener('input', () => void update());
void poll();
