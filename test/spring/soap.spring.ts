import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { remote } from 'nestjs-feign';
import { FeignSoapFault, SoapHeader, SoapOperation } from 'nestjs-feign/soap';
import { build, failure, TRANSPORTS } from '../support/clients.js';
import { type Server, startBank } from './jvm.js';

const BANK = { namespace: 'urn:bank', qualified: false };

class Bank {
  @SoapOperation({ ...BANK, name: 'transfer', order: ['to', 'amount'] })
  transfer(content: object, @SoapHeader() blocks: object): Promise<unknown> {
    return remote(content, blocks);
  }

  @SoapOperation({ ...BANK, name: 'lines', lists: ['return'] })
  lines(): Promise<unknown> {
    return remote();
  }

  @SoapOperation({ ...BANK, name: 'statement' })
  statement(): Promise<unknown> {
    return remote();
  }

  @SoapOperation({ ...BANK, name: 'crash' })
  crash(): Promise<unknown> {
    return remote();
  }
}

let server: Server;
beforeAll(async () => void (server = await startBank()));
afterAll(() => server.kill());

describe.each(TRANSPORTS)('a JAX-WS service with MTOM, on %s', (transport) => {
  const connect = () =>
    build(Bank, { transport, url: `${server.url}/services/bank`, circuitBreaker: { enabled: true } });
  const session = { 'b:Session': { '@_xmlns:b': 'urn:bank', user: 'ann' } };

  it('takes a request in any order of keys, and gives an empty list and an attachment', async () => {
    const bank = connect();
    expect(await bank.transfer({ amount: 5e-7, to: 'bob' }, session)).toEqual({ return: 'ann pays 0.0000005 to bob' });
    expect([await bank.lines(), await bank.statement()]).toEqual([{ return: [] }, { return: '/wA=' }]);
  });

  it('opens the circuit by crashes, and not by declared faults', async () => {
    const bank = connect();
    const both = () => Promise.all([failure(bank.transfer({ to: 'bob', amount: 11 }, session)), failure(bank.crash())]);
    for (let turn = 0; turn < 20; turn++) await both();
    const [declared, crash] = await both();
    expect(declared instanceof FeignSoapFault && [declared.code, declared.detail]).toEqual(['Server', { NoFunds: '' }]);
    expect(crash).toMatchObject({ reason: 'circuit-open' });
  });
});
