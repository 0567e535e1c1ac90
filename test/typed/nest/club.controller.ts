import { Readable } from 'node:stream';
import {
  Body,
  Controller,
  Delete,
  Get,
  Header,
  HttpCode,
  type MessageEvent,
  NotFoundException,
  Post,
  Query,
  Sse,
  StreamableFile,
} from '@nestjs/common';
import { type Observable, of } from 'rxjs';
import { type Attachment, Level, Loan, type Member, type Page, type Payment, Role } from './dtos.js';

export const JOINED_AT = new Date('2026-03-01T10:00:00.123Z');
export const LEFT_AT = new Date('2026-03-01T12:00:00.123Z');
export const ADA: Member = { name: 'Ada', role: Role.Admin, joinedAt: JOINED_AT, leftAt: null };
export const BO: Member = { name: 'Bo', role: Role.Guest, joinedAt: JOINED_AT, leftAt: LEFT_AT, nick: '' };
export const PAYMENTS: Payment[] = [
  { kind: 'card', expiresAt: LEFT_AT },
  { kind: 'cash', coins: 3 },
];
export const LOAN = new Loan(JOINED_AT, LEFT_AT);
export const BYTES = Buffer.from([0, 255, 128, 10]);

/** Each route returns its value as a Nest developer would, and leaves the encoding to Nest. */
@Controller()
export class ClubController {
  @Get('echo')
  echo(@Query('text') text: string): string {
    return text;
  }

  @Get('yes')
  yes(): boolean {
    return true;
  }

  @Get('no')
  no(): boolean {
    return false;
  }

  @Get('zero')
  zero(): number {
    return 0;
  }

  @Get('fraction')
  fraction(): number {
    return -1.5;
  }

  @Get('empty-text')
  emptyText(): string {
    return '';
  }

  @Get('no-text')
  noText(): string | null {
    return null;
  }

  @Get('no-number')
  noNumber(): number | null {
    return null;
  }

  @Get('nobody')
  nobody(): Member | null {
    return null;
  }

  @Get('missing')
  missing(): Member | undefined {
    return undefined;
  }

  @Get('instant')
  instant(): Date {
    return JOINED_AT;
  }

  @Get('no-instant')
  noInstant(): Date | null {
    return null;
  }

  @Get('instants')
  instants(): Date[] {
    return [JOINED_AT];
  }

  @Get('empty-list')
  emptyList(): Member[] {
    return [];
  }

  @Get('role')
  role(): Role {
    return Role.Admin;
  }

  @Get('level')
  level(): Level {
    return Level.Low;
  }

  @Get('member')
  member(): Promise<Member> {
    return Promise.resolve(ADA);
  }

  @Get('page')
  page(): Page<Member> {
    return { items: [ADA, BO], total: 2 };
  }

  @Get('last-visits')
  lastVisits(): Record<string, Date> {
    return { ada: JOINED_AT };
  }

  @Get('pair')
  pair(): [Date, number] {
    return [JOINED_AT, 1];
  }

  @Get('payments')
  payments(): Payment[] {
    return PAYMENTS;
  }

  @Get('loan')
  loan(): Loan {
    return LOAN;
  }

  @Get('attachment')
  attachment(): Attachment {
    return { name: 'a.bin', content: BYTES };
  }

  @Get('file')
  file(): StreamableFile {
    return new StreamableFile(BYTES);
  }

  @Get('download')
  download(): StreamableFile {
    return new StreamableFile(Readable.from([BYTES, BYTES]));
  }

  @Get('last-member')
  lastMember(): Observable<Member> {
    return of(ADA, BO);
  }

  @Get('is-open')
  isOpen(): Observable<boolean> {
    return of(false);
  }

  @Get('members')
  members(): Member[] {
    return [ADA, BO];
  }

  @Post('members')
  @Header('Location', '/members/1')
  add(@Body() member: Member): Member {
    return member;
  }

  @Post('ping')
  ping(): void {}

  @Delete('members')
  @HttpCode(204)
  clear(): void {}

  @Get('unknown')
  unknown(): Member {
    throw new NotFoundException();
  }

  @Sse('events')
  events(): Observable<MessageEvent> {
    return of({ id: '7', type: 'joined', data: ADA });
  }

  @Sse('arrivals')
  arrivals(): Observable<MessageEvent> {
    return of({ data: ADA }, { data: BO });
  }

  @Sse('words')
  words(): Observable<MessageEvent> {
    return of({ data: '42' }, { data: '{"a": 1}' }, { data: 'two\nlines' });
  }

  @Sse('counts')
  counts(): Observable<{ data: number }> {
    return of({ data: 1 }, { data: 2.5 });
  }

  @Sse('ticks')
  ticks(): Observable<MessageEvent> {
    return of({ data: JOINED_AT });
  }
}
