// The ports of the controllers in java/src/main/java/peers/shop. Only the return types say how a response is read.
import { type FeignResponse, type FeignStream, MethodSettings, remote, Typed } from 'nestjs-feign';
import {
  CookieValue,
  DateTimeFormat,
  DeleteMapping,
  GetMapping,
  MatrixVariable,
  MediaType,
  Pageable,
  PathVariable,
  PostMapping,
  PutMapping,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  SpringQueryMap,
} from 'nestjs-feign/spring';
import { recipe } from '../../support/recipes.js';
import type { Dates, Filter, Lists, Numbers, Order, Payment, Received, Size, SizedOrder, Trip } from './dtos.js';
import {
  ArgumentsClientTypes,
  BodiesClientTypes,
  DescribedClientTypes,
  ServiceClientTypes,
} from './shop.client.feign.js';

const { SpringPages } = recipe<{ SpringPages: () => MethodDecorator }>('spring-pages.ts');

@RequestMapping('/arguments')
@Typed(ArgumentsClientTypes)
export abstract class ArgumentsClient {
  @GetMapping('/path/{text}')
  path(@PathVariable('text') text: string): Promise<string[]> {
    return remote(text);
  }

  @GetMapping('/matrix/{id}')
  matrix(@PathVariable('id') id: string, @MatrixVariable('color') color: string): Promise<string[]> {
    return remote(id, color);
  }

  @GetMapping({ path: '/query', params: 'text' })
  query(@RequestParam('text') text: string): Promise<string[]> {
    return remote(text);
  }

  @GetMapping('/names')
  names(@RequestParam() all: Record<string, string>): Promise<Record<string, string>> {
    return remote(all);
  }

  @GetMapping('/lists')
  lists(@RequestParam('ids') ids: number[] | null, @RequestParam('tags[]') tags: string[] | null): Promise<Lists> {
    return remote(ids, tags);
  }

  @GetMapping('/numbers')
  numbers(
    @RequestParam('id') id: bigint,
    @RequestParam('amount') amount: string,
    @RequestParam('ratio') ratio: number,
    @RequestParam('flag') flag: boolean,
  ): Promise<Numbers> {
    return remote(id, amount, ratio, flag);
  }

  @GetMapping('/dates')
  dates(
    @RequestParam('day') @DateTimeFormat({ iso: 'DATE' }) day: Date,
    @RequestParam('time') @DateTimeFormat({ iso: 'DATE_TIME' }) time: string,
    @RequestParam('instant') instant: Date,
    @RequestParam('german') @DateTimeFormat({ pattern: 'dd.MM.yyyy' }) german: Date,
  ): Promise<Dates> {
    return remote(day, time, instant, german);
  }

  @GetMapping('/trip')
  trip(@SpringQueryMap() trip: Trip): Promise<Trip> {
    return remote(trip);
  }

  @GetMapping({ path: '/headers', headers: 'X-Text' })
  headers(@RequestHeader('X-Text') text: string, @CookieValue('session') session: string): Promise<string[]> {
    return remote(text, session);
  }

  @GetMapping('/pages')
  @SpringPages()
  pages(@Pageable() pageable: Pageable): FeignStream<number> {
    return remote(pageable);
  }
}

@RequestMapping('/bodies')
@Typed(BodiesClientTypes)
export abstract class BodiesClient {
  @PostMapping('/order')
  order(@RequestBody() order: object): Promise<FeignResponse<Order>> {
    return remote(order);
  }

  @PostMapping({ path: '/text', consumes: MediaType.APPLICATION_JSON_VALUE })
  text(@RequestBody() text: string): Promise<string> {
    return remote(text);
  }

  @PutMapping('/bytes')
  bytes(@RequestBody() bytes: Buffer): Promise<Buffer> {
    return remote(bytes);
  }

  @PostMapping({ path: '/form', consumes: MediaType.APPLICATION_FORM_URLENCODED_VALUE })
  form(@RequestBody() trip: Trip): Promise<Trip> {
    return remote(trip);
  }

  @PostMapping({ path: '/upload', consumes: MediaType.MULTIPART_FORM_DATA_VALUE })
  upload(@RequestPart('file') file: File, @RequestPart('order') order: object): Promise<Received> {
    return remote(file, order);
  }

  @PostMapping({ path: '/upload', consumes: MediaType.MULTIPART_FORM_DATA_VALUE })
  uploadAlone(@RequestBody() file: File): Promise<Received> {
    return remote(file);
  }

  @DeleteMapping('/nothing')
  nothing(): Promise<void> {
    return remote();
  }
}

@Typed(ServiceClientTypes)
export abstract class ServiceClient {
  @GetMapping({ path: '/version', version: '1' })
  first(): Promise<number> {
    return remote();
  }

  @GetMapping({ path: '/version', version: '2' })
  second(): Promise<number> {
    return remote();
  }

  @GetMapping('/account')
  account(): Promise<string[]> {
    return remote();
  }

  @GetMapping('/port')
  port(): Promise<number> {
    return remote();
  }

  @GetMapping('/routes')
  routes(): Promise<string[]> {
    return remote();
  }
}

@RequestMapping('/described')
@Typed(DescribedClientTypes)
export abstract class DescribedClient {
  @GetMapping('/orders/{id}')
  find(@PathVariable('id') id: bigint): Promise<SizedOrder> {
    return remote(id);
  }

  @PostMapping('/orders')
  save(@RequestBody() order: SizedOrder): Promise<SizedOrder> {
    return remote(order);
  }

  @GetMapping('/search')
  search(@SpringQueryMap() filter: Filter): Promise<Filter> {
    return remote(filter);
  }

  @GetMapping('/count')
  count(@RequestParam('ids') ids: number[]): Promise<number> {
    return remote(ids);
  }

  @PostMapping('/payments')
  pay(@RequestBody() payment: Payment): Promise<Payment> {
    return remote(payment);
  }

  @PostMapping({ path: '/size', consumes: MediaType.APPLICATION_JSON_VALUE })
  @MethodSettings({ stringBody: 'json' })
  resize(@RequestBody() size: Size): Promise<Size> {
    return remote(size);
  }

  @PostMapping({ path: '/note', consumes: MediaType.TEXT_PLAIN_VALUE })
  note(@RequestBody() note: string): Promise<string> {
    return remote(note);
  }

  @GetMapping('/photo')
  photo(): Promise<Buffer> {
    return remote();
  }

  @PostMapping({ path: '/photo', consumes: MediaType.MULTIPART_FORM_DATA_VALUE })
  upload(
    @RequestPart('file') file: File,
    @RequestPart('copies') copies: Blob,
    @RequestPart('size') size: Blob,
    @RequestPart('tags') tags: Blob,
  ): Promise<string> {
    return remote(file, copies, size, tags);
  }
}
