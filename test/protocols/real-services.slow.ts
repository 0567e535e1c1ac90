import { execFileSync } from 'node:child_process';
import { expect, it } from '@jest/globals';

const envelope = (body: string): string =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header></s:Header><s:Body>${body}</s:Body></s:Envelope>`;

it('gives or refuses a SOAP reply of small rows at any size in a 256 MB heap', () => {
  const script = `import { Feign } from 'nestjs-feign';
    import { SoapOperation } from 'nestjs-feign/soap';
    class Client { call() {} }
    SoapOperation({ name: 'Op', namespace: 'urn:a' })(Client.prototype, 'call');
    for (const size of [1, 1.9, 8]) {
      const body = ${JSON.stringify(envelope('<R>ROWS</R>'))}.replace('ROWS', '<r><a>1</a></r>'.repeat((size * 2 ** 20) / 15));
      const client = Feign.builder().configure({ transport: { execute: () => ({ status: 200, body }) } }).target(Client, 'http://a');
      console.log(await client.call().then(() => 'read', (error) => (/of the heap/.test(error.message) ? 'refused' : error)));
    }`;
  const output = execFileSync(process.execPath, ['--max-old-space-size=256', '--input-type=module', '--eval', script]);
  expect(String(output)).toMatch(/^read\n(read|refused)\nrefused\n$/);
}, 120_000);
