import { type MethodSetup, SettingsProblem } from '../call/method-setup.js';
import type { Redactor } from '../http/redactor.js';
import type { Assignment } from '../settings/assignment.js';
import type { ClientDefinition } from './definition.js';
import type { presetSettings } from './presets.js';

type Setup = MethodSetup<typeof presetSettings, ClientDefinition>;

const IDENTIFYING_SETTINGS = ['propagateHeaders', 'tls.cert', 'tls.pfx'];
const NAMED_VALUES = ['defaultRequestHeaders', 'defaultQueryParameters'];

function isWebhookPreset({ path, value }: Assignment): boolean {
  return path[0] === 'preset' && value === 'webhook';
}

/** Whether the setting sends credentials, or headers of the incoming request. */
function revealsIdentity({ path }: Assignment, redactor: Redactor): boolean {
  const [setting = '', name = ''] = path;
  if (setting === 'auth') return name !== 'none';
  if (NAMED_VALUES.includes(setting)) return redactor.isSecret(name);
  return IDENTIFYING_SETTINGS.includes(path.join('.'));
}

/** The defaults are written for your own services. A client for customers' URLs should not get them by accident. */
export function checkWebhookDefaults({ client, settings, merged, redactor, warnOnce }: Setup): void {
  const hasWebhookPreset = settings.preset === 'webhook' || client.layers.some((layer) => layer.some(isWebhookPreset));
  if (!hasWebhookPreset || !client.defaultLayers) return;
  const defaults = client.defaultLayers.flat();
  const inherited = merged.assignments.filter((assignment) => defaults.includes(assignment));
  const fix = 'Set inheritDefaults: false on the client';

  if (settings.preset !== 'webhook') {
    const inheritedPreset = inherited.find(({ path }) => path[0] === 'preset');
    const ownAssignments = client.layers.flat().filter((assignment) => !defaults.includes(assignment));
    if (!inheritedPreset || !ownAssignments.some(isWebhookPreset)) return;
    throw new SettingsProblem(
      `its preset webhook is replaced by that of the defaults (${inheritedPreset.source}). ${fix}`,
    );
  }

  for (const assignment of inherited) {
    if (!revealsIdentity(assignment, redactor)) continue;
    const setting = assignment.path[0] === 'auth' ? 'auth' : assignment.path.join('.');
    const problem = `it has the preset webhook, but inherits ${setting} (${merged.sourceOf(setting) ?? assignment.source})`;
    warnOnce(`${client.declaredId}: ${problem}, which goes to each customer's URL. ${fix}.`);
  }
}
