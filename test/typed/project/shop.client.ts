import type { Readable } from 'node:stream';
import { Get, Sse } from '@nestjs/common';
import { FeignClient, type FeignResponse, type FeignStream, Paged, remote, Returns, Typed } from 'nestjs-feign';
import { GraphqlQuery } from 'nestjs-feign/graphql';
import { SoapOperation } from 'nestjs-feign/soap';
import type { Observable } from 'rxjs';
import { z } from 'zod';
import type {
  Account,
  Chain,
  Collections,
  Json,
  OddNames,
  Page,
  Person,
  PlainDto,
  Price,
  Priority,
  Shape,
  Status,
  Tree,
  User,
  UserId,
  Wallet,
} from './dtos.js';
import { ShopClientTypes } from './shop.client.feign.js';

export const Invoice = z.object({ due: z.date(), note: z.string().optional() });

abstract class Repository<Item> {
  @Get()
  inherited(): Promise<Item> {
    return remote();
  }
}

@FeignClient('shop')
@Typed(ShopClientTypes)
export abstract class ShopClient extends Repository<User> {
  @Get()
  text(): Promise<string> {
    return remote();
  }

  @Get()
  count(): Promise<number> {
    return remote();
  }

  @Get()
  flag(): Promise<boolean> {
    return remote();
  }

  @Get()
  maybeText(): Promise<string | null> {
    return remote();
  }

  @Get()
  textOrNumber(): Promise<string | number> {
    return remote();
  }

  @Get()
  textOrUser(): Promise<string | User> {
    return remote();
  }

  @Get()
  status(): Promise<Status> {
    return remote();
  }

  @Get()
  priority(): Promise<Priority> {
    return remote();
  }

  @Get()
  bytes(): Promise<Buffer> {
    return remote();
  }

  @Get()
  download(): Promise<Readable> {
    return remote();
  }

  @Get()
  nothing(): Promise<void> {
    return remote();
  }

  @Get()
  full(): Promise<FeignResponse<User>> {
    return remote();
  }

  @Get()
  stream(): FeignStream<User> {
    return remote();
  }

  @Get()
  numbers(): FeignStream<number> {
    return remote();
  }

  @Get()
  observable(): Observable<User> {
    return remote();
  }

  @Sse()
  events(): FeignStream<{ data: User; id?: string }> {
    return remote();
  }

  @Get()
  @Paged({ items: 'rows' })
  pages(): FeignStream<Account> {
    return remote();
  }

  @Get()
  accounts(): FeignStream<Account> {
    return remote();
  }

  @Get()
  instant(): Promise<Date> {
    return remote();
  }

  @Get()
  user(): Promise<User> {
    return remote();
  }

  @Get()
  maybeUser(): Promise<User | null> {
    return remote();
  }

  @Get()
  optionalUser(): Promise<User | undefined> {
    return remote();
  }

  @Get()
  users(): Promise<User[]> {
    return remote();
  }

  @Get()
  id(): Promise<bigint> {
    return remote();
  }

  @Get()
  account(): Promise<Account> {
    return remote();
  }

  @Get()
  price(): Promise<Price> {
    return remote();
  }

  @Get()
  wallet(): Promise<Wallet> {
    return remote();
  }

  @Get()
  dto(): Promise<PlainDto> {
    return remote();
  }

  @Get()
  shape(): Promise<Shape> {
    return remote();
  }

  @Get()
  entry(): Promise<{ at: Date; size: number } | { at: string; label: string }> {
    return remote();
  }

  @Get()
  boxed(): Promise<{ value: string } | { value: number }> {
    return remote();
  }

  @Get()
  textOrDate(): Promise<{ at: Date | string }> {
    return remote();
  }

  @Get()
  page(): Promise<Page<User>> {
    return remote();
  }

  @Get()
  tree(): Promise<Tree> {
    return remote();
  }

  @Get()
  json(): Promise<Json> {
    return remote();
  }

  @Get()
  chain(): Promise<Chain> {
    return remote();
  }

  @Get()
  byName(): Promise<Record<string, User>> {
    return remote();
  }

  @Get()
  tuple(): Promise<[Date, number, string?]> {
    return remote();
  }

  @Get()
  row(): Promise<[string, ...Date[]]> {
    return remote();
  }

  @Get()
  partial(): Promise<Partial<Pick<User, 'joinedAt' | 'name'>>> {
    return remote();
  }

  @Get()
  invoice(): Promise<z.infer<typeof Invoice>> {
    return remote();
  }

  @Get()
  branded(): Promise<{ id: UserId }> {
    return remote();
  }

  @Get()
  collections(): Promise<Collections> {
    return remote();
  }

  @Get()
  oddNames(): Promise<OddNames> {
    return remote();
  }

  @Get()
  open(): Promise<{ extra: unknown; link: URL; at: Date }> {
    return remote();
  }

  @Get()
  summary(): Promise<{ id: number } | { id: number; at: Date }> {
    return remote();
  }

  @Get()
  byId(): Promise<Record<UserId, Date>> {
    return remote();
  }

  @Get()
  maybeBytes(): Promise<Buffer | null> {
    return remote();
  }

  @Get()
  amounts(): FeignStream<string> {
    return remote();
  }

  @Get()
  @Paged()
  ids(): FeignStream<bigint> {
    return remote();
  }

  @Get()
  person(): Promise<{ whole: Person; part?: Omit<Price, 'since'> }> {
    return remote();
  }

  @GraphqlQuery('{ account { id balance } }')
  queryAccount(): Promise<Account> {
    return remote();
  }

  @SoapOperation({ namespace: 'urn:shop', name: 'Find' })
  soap(): Promise<{ lines: { size: number }[]; tags: string[]; isOpen: boolean; at: Date | null }> {
    return remote();
  }

  @Get()
  generic<T>(): Promise<T> {
    return remote();
  }

  @Get()
  @Returns(z.object({ at: z.string() }))
  withSchema(): Promise<{ at: Date | string }> {
    return remote();
  }

  @GraphqlQuery('{ me { name joinedAt } }')
  query(): Promise<User> {
    return remote();
  }

  /** This is ordinary code, and needs no description. */
  async firstUser(): Promise<User | undefined> {
    return (await this.users())[0];
  }
}
