import { afterAll, beforeAll } from '@jest/globals';
import * as feign from 'nestjs-feign';
import { setEnvironment } from '../support/apps.js';
import type { TRANSPORTS } from '../support/clients.js';
import { startWith } from '../support/settings.js';
import { type Observation, type Result, Servers } from './observation.js';
import { port } from './port.js';
import type { Vector } from './vectors/vector.js';

const servers = new Servers();

beforeAll(() => servers.start());
afterAll(() => servers.stop());

/** In the words of the twin. */
function failureOf(error: unknown): Result {
  if (error instanceof feign.FeignResponseError) return { error: `status ${error.status}` };
  if (error instanceof feign.FeignRejectedError) return { error: error.reason };
  if (error instanceof feign.FeignDecodeError) return { error: 'unreadable' };
  if (error instanceof feign.FeignTimeoutError) return { error: 'timeout' };
  if (error instanceof feign.FeignConfigError || error instanceof feign.FeignEncodeError) return { error: 'refused' };
  throw error;
}

function resultOf(value: unknown, { java }: Vector): Result {
  if (java.includes(' void call(')) return { value: null };
  if (Buffer.isBuffer(value)) return { value: value.toString('base64') };
  if (!java.includes('ResponseEntity')) return { value: value ?? null };
  const { status, body } = value as feign.FeignResponse<unknown>;
  return { value: { status, body } };
}

/** Ports a vector to decorators, and makes its calls. */
export function observe(vector: Vector, transport: (typeof TRANSPORTS)[number]): Promise<Observation> {
  const type = port(servers.fill(vector.client), vector.java);
  setEnvironment(servers.fillValues(vector.environment));
  // The twin's zone is UTC.
  const defaultConfiguration = { preset: 'spring', timeZone: 'UTC', transport } as const;
  const starting = startWith(servers.fillValues(vector.files), { clients: [type], defaultConfiguration });
  return servers.observe(vector, (args) =>
    starting.then(({ app }) => app.get(type).call(...args)).then((value) => resultOf(value, vector), failureOf),
  );
}

export const titled = (vectors: Vector[]) => vectors.map((vector) => [vector.title, vector] as const);
