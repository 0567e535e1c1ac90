// `nest/club.client.feign.ts` is the command's output for the client beside it, which command.slow.ts checks.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { firstValueFrom } from 'rxjs';
import { listen } from '../support/apps.js';
import { build, collect, Lines } from '../support/clients.js';
import { ClubClient } from './nest/club.client.js';
import { ADA, BO, BYTES, ClubController, JOINED_AT, LOAN, PAYMENTS } from './nest/club.controller.js';
import { Level, Loan, Role } from './nest/dtos.js';

/** Nest sends a string without quotes, so most of these look like other values. */
const TEXTS = ['hello', 'Ås 😀', ' ', '42', '1.10', 'false', 'null', '"quoted"', '{"a": 1}', '[broken', '<b>'];

/** Each check calls the route of the controller's method of the same name. */
const CHECKS: Record<keyof ClubController, (club: ClubClient) => Promise<void>> = {
  async echo(club) {
    for (const text of TEXTS) expect(await club.echo(text)).toBe(text);
  },
  yes: (club) => expect(club.yes()).resolves.toBe(true),
  no: (club) => expect(club.no()).resolves.toBe(false),
  zero: (club) => expect(club.zero()).resolves.toBe(0),
  fraction: (club) => expect(club.fraction()).resolves.toBe(-1.5),
  emptyText: (club) => expect(club.emptyText()).resolves.toBe(''),
  noText: (club) => expect(club.noText()).resolves.toBeNull(),
  noNumber: (club) => expect(club.noNumber()).resolves.toBeNull(),
  nobody: (club) => expect(club.nobody()).resolves.toBeNull(),
  missing: (club) => expect(club.missing()).resolves.toBeUndefined(),
  instant: (club) => expect(club.instant()).resolves.toEqual(JOINED_AT),
  noInstant: (club) => expect(club.noInstant()).resolves.toBeNull(),
  instants: (club) => expect(club.instants()).resolves.toEqual([JOINED_AT]),
  emptyList: (club) => expect(club.emptyList()).resolves.toEqual([]),
  role: (club) => expect(club.role()).resolves.toBe(Role.Admin),
  level: (club) => expect(club.level()).resolves.toBe(Level.Low),
  member: (club) => expect(club.member()).resolves.toEqual(ADA),
  page: (club) => expect(club.page()).resolves.toEqual({ items: [ADA, BO], total: 2 }),
  lastVisits: (club) => expect(club.lastVisits()).resolves.toEqual({ ada: JOINED_AT }),
  pair: (club) => expect(club.pair()).resolves.toEqual([JOINED_AT, 1]),
  payments: (club) => expect(club.payments()).resolves.toEqual(PAYMENTS),
  async loan(club) {
    const loan = await club.loan();
    expect(loan).toBeInstanceOf(Loan);
    expect([loan, loan.hours, loan.includes(JOINED_AT)]).toEqual([LOAN, 2, true]);
  },
  attachment: (club) => expect(club.attachment()).resolves.toEqual({ name: 'a.bin', content: BYTES }),
  file: (club) => expect(club.file()).resolves.toEqual(BYTES),
  async download(club) {
    const body = await club.download();
    expect(body).toBeInstanceOf(Readable);
    expect(await buffer(body)).toEqual(Buffer.concat([BYTES, BYTES]));
  },
  lastMember: (club) => expect(firstValueFrom(club.lastMember())).resolves.toEqual(BO),
  isOpen: (club) => expect(firstValueFrom(club.isOpen())).resolves.toBe(false),
  members: (club) => expect(collect(club.members())).resolves.toEqual([ADA, BO]),
  async add(club) {
    const { status, headers, body } = await club.add(BO);
    expect([status, headers.get('location'), body]).toEqual([201, '/members/1', BO]);
  },
  ping: (club) => expect(club.ping()).resolves.toBeUndefined(),
  clear: (club) => expect(club.clear()).resolves.toBeUndefined(),
  unknown: (club) => expect(club.unknown()).resolves.toBeNull(),
  events: (club) => expect(collect(club.events())).resolves.toEqual([{ id: '7', type: 'joined', data: ADA }]),
  arrivals: (club) => expect(collect(club.arrivals())).resolves.toEqual([ADA, BO]),
  words: (club) => expect(collect(club.words())).resolves.toEqual(['42', '{"a": 1}', 'two\nlines']),
  counts: (club) => expect(collect(club.counts())).resolves.toEqual([1, 2.5]),
  ticks: (club) => expect(collect(club.ticks())).resolves.toEqual([JOINED_AT]),
};

describe.each(['Express', 'Fastify'])('a typed client of Nest on %s gets its declared type', (platform) => {
  it.each(Object.entries(CHECKS))('from %s', async (_route, check) => {
    const adapter = platform === 'Fastify' ? new FastifyAdapter() : undefined;
    const { url } = await listen({ controllers: [ClubController] }, adapter);
    const logger = new Lines();

    await check(build(ClubClient, { url, logger, replyTypes: 'strict' }));
    expect(logger.warnings).toEqual([]);
  });
});

it('has a check for each route of the controller', () => {
  const methods = Object.getOwnPropertyNames(ClubController.prototype).filter((name) => name !== 'constructor');
  expect(Object.keys(CHECKS).sort()).toEqual(methods.sort());
});
