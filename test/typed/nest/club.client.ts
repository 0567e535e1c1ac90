import type { Readable } from 'node:stream';
import { Body, Delete, Get, Post, Query, Sse } from '@nestjs/common';
import { type FeignResponse, type FeignStream, MethodSettings, remote, Typed } from 'nestjs-feign';
import type { Observable } from 'rxjs';
import { ClubClientTypes } from './club.client.feign.js';
import type { Attachment, Level, Loan, Member, Page, Payment, Role } from './dtos.js';

/** Only the return types say how the responses of `ClubController` are read. */
@Typed(ClubClientTypes)
export abstract class ClubClient {
  @Get('echo')
  echo(@Query('text') text: string): Promise<string> {
    return remote(text);
  }

  @Get('yes')
  yes(): Promise<boolean> {
    return remote();
  }

  @Get('no')
  no(): Promise<boolean> {
    return remote();
  }

  @Get('zero')
  zero(): Promise<number> {
    return remote();
  }

  @Get('fraction')
  fraction(): Promise<number> {
    return remote();
  }

  @Get('empty-text')
  emptyText(): Promise<string> {
    return remote();
  }

  @Get('no-text')
  noText(): Promise<string | null> {
    return remote();
  }

  @Get('no-number')
  noNumber(): Promise<number | null> {
    return remote();
  }

  @Get('nobody')
  nobody(): Promise<Member | null> {
    return remote();
  }

  @Get('missing')
  missing(): Promise<Member | undefined> {
    return remote();
  }

  @Get('instant')
  instant(): Promise<Date> {
    return remote();
  }

  @Get('no-instant')
  noInstant(): Promise<Date | null> {
    return remote();
  }

  @Get('instants')
  instants(): Promise<Date[]> {
    return remote();
  }

  @Get('empty-list')
  emptyList(): Promise<Member[]> {
    return remote();
  }

  @Get('role')
  role(): Promise<Role> {
    return remote();
  }

  @Get('level')
  level(): Promise<Level> {
    return remote();
  }

  @Get('member')
  member(): Promise<Member> {
    return remote();
  }

  @Get('page')
  page(): Promise<Page<Member>> {
    return remote();
  }

  @Get('last-visits')
  lastVisits(): Promise<Record<string, Date>> {
    return remote();
  }

  @Get('pair')
  pair(): Promise<[Date, number]> {
    return remote();
  }

  @Get('payments')
  payments(): Promise<Payment[]> {
    return remote();
  }

  @Get('loan')
  loan(): Promise<Loan> {
    return remote();
  }

  @Get('attachment')
  attachment(): Promise<Attachment> {
    return remote();
  }

  @Get('file')
  file(): Promise<Buffer> {
    return remote();
  }

  @Get('download')
  download(): Promise<Readable> {
    return remote();
  }

  @Get('last-member')
  lastMember(): Observable<Member> {
    return remote();
  }

  @Get('is-open')
  isOpen(): Observable<boolean> {
    return remote();
  }

  @Get('members')
  members(): FeignStream<Member> {
    return remote();
  }

  @Post('members')
  add(@Body() member: Member): Promise<FeignResponse<Member>> {
    return remote(member);
  }

  @Post('ping')
  ping(): Promise<void> {
    return remote();
  }

  @Delete('members')
  clear(): Promise<void> {
    return remote();
  }

  @Get('unknown')
  @MethodSettings({ decode404: true })
  unknown(): Promise<Member | null> {
    return remote();
  }

  @Sse('events')
  events(): FeignStream<{ id?: string; type?: string; data: Member }> {
    return remote();
  }

  @Get('arrivals')
  arrivals(): FeignStream<Member> {
    return remote();
  }

  @Get('words')
  words(): FeignStream<string> {
    return remote();
  }

  @Get('counts')
  counts(): FeignStream<number> {
    return remote();
  }

  @Get('ticks')
  ticks(): FeignStream<Date> {
    return remote();
  }
}
