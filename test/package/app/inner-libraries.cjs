const assert = require('node:assert/strict');
const { Buffer } = require('node:buffer');
const { generateKeyPairSync, verify } = require('node:crypto');
const { once } = require('node:events');
const { writeFileSync } = require('node:fs');
const { createServer } = require('node:http');
const { text } = require('node:stream/consumers');
const { URLSearchParams } = require('node:url');

/** Makes a call that needs the libraries inside the bundle: it reads properties, asks a registry and signs a JWT. */
exports.useInnerLibraries = async function ({ NestFactory }, { FeignModule }, { UsersClient }) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  function tokenFor(form) {
    const [head, claims, signature] = new URLSearchParams(form).get('client_assertion').split('.');
    const isSigned = verify('sha256', Buffer.from(`${head}.${claims}`), publicKey, Buffer.from(signature, 'base64url'));
    return { token_type: 'Bearer', access_token: isSigned ? 'signed' : 'forged' };
  }
  const server = createServer(async (request, response) => {
    const answers = {
      token: async () => tokenFor(await text(request)),
      v1: () => [{ Node: { Address: '127.0.0.1' }, Service: { Port: server.address().port } }],
      users: () => ({ name: request.headers.authorization }),
    };
    const answer = await answers[request.url.split('/')[1]]();
    response.writeHead(200, { 'Content-Type': 'application/json' }).end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  writeFileSync('key.pem', privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const oauth2 = [`token-url=${url}/token`, 'client-id=shop', 'private-key=key.pem'];
  const lines = [`discovery.consul.url=${url}`, ...oauth2.map((line) => `client.config.users.auth.oauth2.${line}`)];
  writeFileSync('inner.properties', lines.map((line) => `feign.${line}\n`).join(''));

  const root = FeignModule.forRoot({ clients: [UsersClient], configFiles: ['inner.properties'] });
  const app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
  try {
    assert.equal((await app.get(UsersClient).find('1')).name, 'Bearer signed');
  } finally {
    await app.close();
    server.close();
  }
};
