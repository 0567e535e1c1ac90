import { randomUUID } from 'node:crypto';
import { fixedUrlOf } from '../balancing/service.js';
import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { digestOf } from '../http/digest.js';
import type { Assignment } from '../settings/assignment.js';
import { ComponentRef } from '../settings/component.js';
import { certificatesOf } from '../transport/connections.js';
import { proxiesOf } from '../transport/proxies.js';
import { isHarmless } from './harmless-settings.js';
import type { CachingSetup } from './settings.js';

/**
 * If a method that shares responses has one of these components but no `identity`, start-up fails. With any other
 * component that may see the caller, there is only a warning, and the method shares no responses.
 */
const COMPONENTS_THAT_NEED_IDENTITY = ['requestInterceptors', 'target', 'cookieJar', 'transport'];
/** These run outside of any call, and so cannot see the caller. */
const COMPONENTS_WITHOUT_CALLER = ['loadBalancer.discovery', 'auth.tokenSource'];
/** These may be paths. The content of their files goes into the key instead. */
const CERTIFICATE_SETTING = /(^|\.)tls\.(ca|cert|key|pfx)$/;
/** `identityOf` numbers objects within one process. This goes into the key beside it, so that replicas never collide. */
const THIS_PROCESS = randomUUID();

const nameOf = ({ path }: Assignment): string => path.join('.');

function componentsOf({ value }: Assignment): ComponentRef[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  return items.filter((item) => item instanceof ComponentRef);
}

function settingsInKey({ merged }: CachingSetup): Assignment[] {
  return merged.assignments.filter((assignment) => !isHarmless(nameOf(assignment)));
}

/**
 * False if a component, such as an interceptor that adds the user's token, may make a request differ after the cache has
 * looked at it. Then only the setting `identity` can say which callers may share a response.
 */
export function canTellCallersApart(setup: CachingSetup): boolean {
  if (setup.settings.identity) return true;
  const components = settingsInKey(setup)
    .filter((assignment) => componentsOf(assignment).length > 0)
    .map(nameOf)
    .filter((name) => !COMPONENTS_WITHOUT_CALLER.includes(name));
  if (components.length === 0) return true;

  const problemWith = (name: string): string =>
    `cache and coalesce need identity, as its ${name} may tell callers apart unseen`;
  const fix = "Set identity to a component that names the caller, or to 'shared' if all callers may get the same reply";
  const needingIdentity = COMPONENTS_THAT_NEED_IDENTITY.find((name) => components.includes(name));
  if (needingIdentity) throw wrongSetting(setup, needingIdentity, `${problemWith(needingIdentity)}. ${fix}`);

  setup.warnOnce(`${setup.client.type.name}: ${problemWith(components[0]!)}. Until then no reply is shared. ${fix}.`);
  return false;
}

/**
 * What stands for a component in the key. A declared one is taken to be the same in all replicas that have its name and
 * its source text. One that is handed in at run time may hold a tenant's secret, so it equals only itself.
 * @param componentMethodName The method that the component's setting requires, and whose source text is used.
 */
function keyOfComponent(ref: ComponentRef, componentMethodName: string, { client }: CachingSetup): unknown {
  const { target, name, label } = ref;
  // A component with a name comes from `forRoot({ components })`. So it is declared, even if a run-time layer names it.
  const isDeclaredByName = name !== undefined;
  const isHandedIn = !isDeclaredByName && client.runTimeLayers.flat().flatMap(componentsOf).includes(ref);
  if (isHandedIn) return [THIS_PROCESS, identityOf(target)];

  const code: unknown = typeof target === 'function' ? target : Reflect.get(target, componentMethodName);
  return [name, label, String(code)];
}

/** The built-in registry in which the client looks up its instances, if it does. */
function registryNameOf({ client, settings }: CachingSetup) {
  const { url, target, loadBalancer } = settings;
  if (fixedUrlOf(url) || target || loadBalancer.servers?.length) return undefined;
  const discovery = loadBalancer.discovery ?? client.registries.automatic[0]?.name;
  return typeof discovery === 'string' ? discovery : undefined;
}

/**
 * Some settings only name a file, a variable or a registry. This returns the certificates, proxies and registry behind
 * them.
 */
function indirectValues(setup: CachingSetup): unknown {
  const { client, settings } = setup;
  if (client.mock) return [THIS_PROCESS, identityOf(client.mock)];

  const registryName = registryNameOf(setup);
  const registry = registryName && client.registries.settings[registryName];
  const certificates = [settings.tls, settings.auth?.oauth2?.tls, registry?.tls].map((tls) =>
    certificatesOf(tls, 'tls'),
  );
  const proxies = settings.proxy && proxiesOf(settings.proxy, settings.transport);

  // The registry's `tls` is left out here, since its content is among the certificates.
  const registryPart = registryName ? [registryName, { ...registry, tls: undefined }] : false;
  return [certificates, proxies, registryPart];
}

/** A hash of all of a method's settings that can change where a request goes, or who sends it. */
export function settingsKeyOf(setup: CachingSetup): string {
  const lines: string[] = [];
  for (const assignment of settingsInKey(setup)) {
    if (CERTIFICATE_SETTING.test(nameOf(assignment))) continue;
    const components = componentsOf(assignment).map((ref) =>
      keyOfComponent(ref, assignment.facts.componentMethod!, setup),
    );
    lines.push(JSON.stringify([assignment.path, components.length > 0 ? components : assignment.value]));
  }
  return digestOf(lines.sort(), indirectValues(setup));
}
