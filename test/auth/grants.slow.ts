import { expect, it } from '@jest/globals';
import { withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build } from '../support/clients.js';

const as = <T>(user: string, call: () => T): T => withIncomingHeaders({ authorization: `Bearer ${user}` }, call);

it('keeps the tokens of the 10,000 users who have called last', async () => {
  let issued = 0;
  const execute = ({ method }: { method: string }) => ({
    status: 200,
    body: method === 'POST' ? `{"access_token":"t${issued++}"}` : '',
  });
  const oauth2 = { tokenUrl: 'http://idp.invalid', clientId: 'a', clientSecret: 'b', grant: 'token-exchange' } as const;
  const client = build(Api, { url: 'http://api.invalid', transport: { execute }, auth: { oauth2 } });
  for (let user = 0; user <= 10_000; user++) await as(`u${user}`, () => client.get());
  for (const user of ['u10000', 'u1', 'u0']) await as(user, () => client.get());
  expect(issued).toBe(10_002);
});
