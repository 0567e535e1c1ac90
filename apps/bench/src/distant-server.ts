import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { answerParent } from './processes.js';

const ROUND_TRIP = 50;
const REPLY = JSON.stringify(['x'.repeat(40 * 1024)]);

async function portOf(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

function delay(from: Socket, to: Socket): void {
  from.setNoDelay().on('error', () => to.destroy());
  from.on('data', (chunk) => setTimeout(() => to.write(chunk), ROUND_TRIP / 2));
  from.on('close', () => setTimeout(() => to.destroy(), ROUND_TRIP / 2));
}

// A server of both versions of HTTP, behind a relay that makes it seem far away.
answerParent(async () => {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=bench -keyout -';
  const pem = String(
    execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { stdio: 'pipe' }),
  );
  const target = await portOf(
    createSecureServer({ key: pem, cert: pem, allowHTTP1: true }, (_, response) =>
      response.writeHead(200, { 'Content-Type': 'application/json' }).end(REPLY),
    ),
  );
  const port = await portOf(
    createServer((near) => {
      const far = connect(target, '127.0.0.1');
      delay(near, far);
      delay(far, near);
    }),
  );
  return { url: `https://127.0.0.1:${port}`, ca: pem, size: REPLY.length };
});
