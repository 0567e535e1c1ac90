import { describeResponse, type RegistryResponse, UnexpectedStatusError } from '../../discovery/registry-response.js';
import type { Servers } from '../../discovery/registry-servers.js';
import { percentEncode } from '../../http/query.js';
import { flag, text } from '../../settings/value-kinds.js';
import { buildEurekaInstance } from './eureka-instance.js';
import { keyReader } from './key-reader.js';
import type { Registrar, RegistrarContext, RegistrationStatus } from './registrar.js';

export function eurekaRegistrar(context: RegistrarContext): Registrar {
  const { settings, properties, registry, warn } = context;
  const { instance, baseUrl, renewalSeconds } = buildEurekaInstance(context);

  const readKey = keyReader(properties.property, 'eureka');
  if (readKey('client.healthcheck.enabled', flag)) {
    warn(
      'eureka.client.healthcheck.enabled has no effect here. Call FeignRegistration.setStatus() from your health check.',
    );
  }

  const appPath = `/apps/${percentEncode(instance.app)}`;
  const instancePath = `${appPath}/${percentEncode(instance.instanceId)}`;
  const initialStatus = readKey('instance.initial-status', text) ?? 'UP';

  function requireHttpStatus(expectedStatus: number, response: RegistryResponse): void {
    if (response.status === expectedStatus) return;
    const hint = response.status === 404 ? ". Eureka's URL usually ends in /eureka" : '';
    throw new UnexpectedStatusError(response.status, `it ${describeResponse(response, [registry.password])}${hint}`);
  }

  function register(servers: Servers, status: RegistrationStatus): Promise<unknown> {
    const json = { instance: { ...instance, status } };
    return servers.tryEach(async (server) => {
      const response = await server.send(appPath, { json, basic: registry });
      requireHttpStatus(204, response);
      // With undefined, `tryEach` would go on to the next server.
      return response;
    });
  }

  /** Resolves to false if Eureka does not know the instance. */
  function sendToInstancePath(servers: Servers, method: 'PUT' | 'DELETE'): Promise<boolean | undefined> {
    return servers.tryEach(async (server) => {
      const response = await server.send(instancePath, { method, basic: registry });
      if (response.status === 404) return false;
      requireHttpStatus(200, response);
      return true;
    });
  }

  return {
    label: `'${instance.vipAddress}' at ${baseUrl}`,
    identity: instancePath,
    entry: instance,
    heartbeatInterval: renewalSeconds * 1000,
    failsFast: settings.failFast ?? false,
    firstStatus: initialStatus.toUpperCase() === 'UP' ? 'UP' : 'DOWN',
    register,
    heartbeat: (servers) => sendToInstancePath(servers, 'PUT'),
    deregister: (servers) => sendToInstancePath(servers, 'DELETE'),
  };
}
