import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { messageOf } from '../http/errors.js';
import {
  component,
  duration,
  Kind,
  list,
  number,
  section,
  type Shape,
  text,
  url,
  type WrongValue,
} from '../settings/kinds.js';
import { entriesOf, kindOf } from '../text/values.js';
import { Balancer, type InstanceSource } from './balancer.js';
import { openRegistry, type Registries, REGISTRY_NAMES, type RegistryName } from './discovery/registries.js';
import type { Discovery, ServiceInstance } from './instance.js';
import { type LoadBalancerRule, type RuleName, RULES } from './rules.js';
import { ServiceList, toListed } from './service-list.js';

const SERVER: Shape = { url, weight: number(0, Infinity, 'number'), zone: text };

function readServer(given: unknown): unknown {
  const entries = entriesOf(typeof given === 'string' ? { url: given } : given);
  if (!entries) throw new Error(`has a wrong item: expected a URL or an object, but it is ${kindOf(given)}`);
  const fields = Object.entries({ url: undefined, ...Object.fromEntries(entries) }).map(([name, value]) => {
    if (!Object.hasOwn(SERVER, name)) throw new Error(`has a wrong item: Unrecognized key: "${name}"`);
    try {
      return [name, SERVER[name]!.facts.read!(value)];
    } catch (error) {
      throw name === 'url' ? error : new Error(`needs its ${name} to be ${(error as WrongValue).expected}`);
    }
  });
  return Object.fromEntries(fields);
}

const server = new Kind<string | Pick<ServiceInstance, 'url' | 'weight' | 'zone'>, ServiceInstance>({
  shape: SERVER,
  read: readServer,
  json: { type: ['object', 'string'] },
});

export const loadBalancerSettings = {
  /** Applies when there is no `url`. */
  loadBalancer: section({
    rule: component<LoadBalancerRule, RuleName>('choose', Object.keys(RULES)).default('round-robin'),
    servers: list(server),
    discovery: component<Discovery, RegistryName>('instances', REGISTRY_NAMES),
    zone: text,
    refreshInterval: duration(1).default('30s'),
  }).with({
    description: 'Applies when there is no url.',
    rivals: [['loadBalancer.servers', 'loadBalancer.discovery']],
  }),
};

export type BalancerSetup = MethodSetup<typeof loadBalancerSettings, { readonly registries: Registries }>;

function instanceSource(setup: BalancerSetup): InstanceSource | undefined {
  const { client, merged, settings, resources, logger, redactor } = setup;
  const { name, registries } = client;
  const { servers, refreshInterval } = settings.loadBalancer;
  if (servers?.length) return resources.get(['servers', servers], () => ({ current: servers.map(toListed) }));

  const configured = registries.automatic.map((each) => each.name);
  if (!settings.loadBalancer.discovery && configured.length > 1) {
    const problem = `${configured.join(' and ')} are both set up. Choose one with load-balancer.discovery`;
    throw wrongSetting(setup, 'loadBalancer', problem);
  }
  const choice = settings.loadBalancer.discovery ?? configured[0];
  if (choice === undefined) return undefined;
  try {
    const isOwn = typeof choice === 'string';
    const source = isOwn ? openRegistry(choice, registries, resources, redactor) : choice;
    const reader = isOwn ? source : { instances: (service: string) => choice.instances(service) };
    const refreshing = { interval: refreshInterval, followsTtl: !merged.isSet('loadBalancer.refreshInterval') };
    const key = ['instances', identityOf(source), name, refreshing];
    return resources.get(key, () => new ServiceList(name, reader, refreshing, { logger, redactor }));
  } catch (error) {
    throw wrongSetting(setup, 'loadBalancer.discovery', messageOf(error));
  }
}

/** Undefined if the client has no way to find instances. */
export function balancerOf(setup: BalancerSetup): Balancer | undefined {
  const source = instanceSource(setup);
  if (!source) return undefined;
  const { rule, zone } = setup.settings.loadBalancer;
  const create = () => new Balancer(setup.client.name, source, typeof rule === 'string' ? RULES[rule]() : rule, zone);
  return setup.keep('loadBalancer', [identityOf(source), identityOf(rule), zone], create);
}
