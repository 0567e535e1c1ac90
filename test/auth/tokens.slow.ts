import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { inChild } from '../support/child.js';
import { build, TRANSPORTS } from '../support/clients.js';
import { type Handler, json, serve } from '../support/server.js';

const granting: Handler = (response, request, count) =>
  json({ access_token: `t${count}`, expires_in: 1000 })(response, request, count);

describe.each(TRANSPORTS)('tokens on %s', (transport) => {
  it("come from an endpoint with its own authority, or with one of the system's", async () => {
    const [own, other] = [certificate('service'), certificate('issuer')];
    const [{ url }, issuer] = [await serve(json('ok'), { tls: own }), await serve(granting, { tls: other })];
    const oauth2 = { tokenUrl: issuer.url, clientId: 'id', clientSecret: 'secret' };
    const settings = { transport, url, tls: { ca: own.cert }, auth: { oauth2 } };
    await expect(build(Api, settings).get()).rejects.toThrow('not trusted');
    expect(await build(Api, { ...settings, auth: { oauth2: { ...oauth2, tls: { ca: other.cert } } } }).get()).toBe(
      'ok',
    );
    expect(await inChild({ settings }, { NODE_EXTRA_CA_CERTS: other.certFile })).toEqual({ result: '"ok"' });
  });
});
