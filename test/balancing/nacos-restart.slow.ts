import { describe, expect, it } from '@jest/globals';
import { until } from '../support/clients.js';
import { advance, paceClock } from '../support/clock.js';
import { named, startOrders } from '../support/instances.js';
import { NACOS_SERVERS, serveNacos } from '../support/nacos.js';
import { errorsOf } from '../support/virtual-time.js';

describe.each(Object.entries(NACOS_SERVERS))('Nacos %s, which knows no instance after a restart', (_, create) => {
  it('costs no call, since the last list is kept for 10 s', async () => {
    paceClock();
    const { nacos, address } = await serveNacos(create());
    const [instance] = await named('a');
    nacos.instances = [{ serviceName: 'order-service', port: instance!.port }];
    const { client, warnings } = await startOrders([
      `spring.cloud.nacos.discovery.server-addr: '${address}'`,
      'feign.client.config.default.load-balancer.refresh-interval: 10',
    ]);
    await client.get();

    nacos.instances = [];
    await until(() => warnings.length > 0);

    expect(warnings).toEqual([expect.stringContaining('The last list stays for up to 10 s')]);
    expect(await client.get()).toBe('a');

    advance(10_000);
    await until(async () => (await errorsOf([client.get()])).length > 0);
    await expect(client.get()).rejects.toMatchObject({ reason: 'no-instances' });
  });
});
