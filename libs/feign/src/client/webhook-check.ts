// The defaults are written for your own services. A client for customers' URLs must not get them by accident.
import { type MethodSetup, SettingsProblem } from '../call/method-setup.js';
import type { Redactor } from '../http/redactor.js';
import type { Assignment } from '../settings/assignment.js';
import type { ClientDefinition } from './definition.js';
import { PRESETS, type presetSettings } from './presets.js';

type Setup = MethodSetup<typeof presetSettings, ClientDefinition>;

const FIX = 'Set inheritDefaults: false on the client';
const IDENTIFYING_SETTINGS = ['propagateHeaders', 'tls.cert', 'tls.pfx'];
const NAMED_VALUES = ['defaultRequestHeaders', 'defaultQueryParameters'];
const PROTECTING_FLAGS = ['followRedirects', 'maskPath', 'traceHeaders'] as const;

function isWebhookPreset({ path, value }: Assignment): boolean {
  return path[0] === 'preset' && value === 'webhook';
}

/** Whether the setting may send credentials or headers of the incoming request, or undoes a part of the preset. */
function isUnsafe({ path, value }: Assignment, redactor: Redactor): boolean {
  const [setting = '', name = ''] = path;
  if (setting === 'auth') return name !== 'none';
  if (NAMED_VALUES.includes(setting)) return redactor.isSecret(name);

  const flag = PROTECTING_FLAGS.find((each) => each === setting);
  if (flag) return value !== PRESETS.webhook[flag];
  return IDENTIFYING_SETTINGS.includes(path.join('.'));
}

/** Stops start-up if the check of addresses is lost without a word from the client's own settings. */
function requireOwnProtection({ settings, clientSettings }: Setup, inherited: readonly Assignment[]): void {
  if (clientSettings.preset === 'webhook' && settings.preset === 'spring') {
    throw new Error("its preset spring would replace the client's preset webhook. Set the single settings instead");
  }
  for (const assignment of inherited) {
    const { path, source } = assignment;
    if (path[0] === 'preset') {
      throw new SettingsProblem(`its preset webhook is replaced by that of the defaults (${source}). ${FIX}`);
    }
    if (path[0] === 'allowedAddresses' && String(assignment.value) !== 'public') {
      throw new SettingsProblem(`it has the preset webhook, but inherits allowedAddresses (${source}). ${FIX}`);
    }
  }
}

function warnOfUnsafeDefaults({ client, merged, redactor, warnOnce }: Setup, inherited: readonly Assignment[]): void {
  // The lists of interceptors add up, so an inherited one is not among the assignments that have won.
  const interceptors = client.defaultLayers!.flat().filter(({ path }) => path[0] === 'requestInterceptors');

  for (const { path, source } of [...inherited.filter((each) => isUnsafe(each, redactor)), ...interceptors]) {
    const setting = path[0] === 'auth' ? 'auth' : path.join('.');
    const place = setting === 'auth' ? merged.sourceOf(setting) : source;
    const problem = `it has the preset webhook, but inherits ${setting} (${place}), which applies to each customer's URL`;
    warnOnce(`${client.declaredId}: ${problem}. ${FIX}.`);
  }
}

export function checkWebhookDefaults(setup: Setup): void {
  const { client, settings, merged } = setup;
  const hasWebhookPreset = settings.preset === 'webhook' || client.layers.some((layer) => layer.some(isWebhookPreset));
  if (!hasWebhookPreset) return;

  const defaults = client.defaultLayers?.flat() ?? [];
  const inherited = merged.assignments.filter((assignment) => defaults.includes(assignment));
  // If the defaults themselves have the preset, they are written for customers' URLs.
  if (inherited.some(isWebhookPreset)) return;

  requireOwnProtection(setup, inherited);
  if (settings.preset === 'webhook' && defaults.length > 0) warnOfUnsafeDefaults(setup, inherited);
}
