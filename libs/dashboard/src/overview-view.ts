import type { Overview } from '#feign/integrations/dashboard/shown.js';
import { anchorOf, clientView, isUnhealthy } from './client-view.js';
import { type Child, element } from './dom.js';
import { badge, changeButton, small } from './widgets.js';

/** The title counts the unhealthy clients, so that the browser's tab shows them. */
export function pageTitle({ clients }: Overview): string {
  const unhealthyCount = clients.filter(isUnhealthy).length;
  return unhealthyCount > 0 ? `(${unhealthyCount} unwell) Feign clients` : 'Feign clients';
}

export function toolsView({ time, allowChanges }: Overview): Child {
  const tools = [small(`Updated at ${new Date(time).toLocaleTimeString()}. Charts show the last minute.`)];
  if (allowChanges) tools.push(changeButton('Reload the settings', 'Read all settings again?', { action: 'reload' }));
  return tools;
}

export function clientsView(overview: Overview): Child {
  const { clients, allowChanges } = overview;
  const sections = clients.map((client) => clientView(client, { allowChanges }));
  return [navigationView(overview), sections];
}

function navigationView({ clients, total }: Overview): Element {
  const children = clients.map((client) => {
    const label = badge(client.health, `${client.contextId}: ${client.health}`);
    return element('a', { href: `#${anchorOf(client)}` }, label);
  });

  const hiddenCount = total - clients.length;
  if (total === 0) children.push(small('No client matches.'));
  if (hiddenCount > 0) children.push(small(`${hiddenCount} more are not shown. Filter by name to find one.`));

  return element('nav', { 'aria-label': 'Clients' }, children);
}
