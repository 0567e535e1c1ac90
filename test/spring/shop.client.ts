import { type FeignResponse, FeignStream, FullResponse, remote } from 'nestjs-feign';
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
import { recipe } from '../support/recipes.js';

const { SpringPages } = recipe<{ SpringPages: () => MethodDecorator }>('spring-pages.ts');

/** The ports of the controllers in java/src/main/java/peers/shop. */
@RequestMapping('/arguments')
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
  names(@RequestParam() all: Record<string, string>): Promise<object> {
    return remote(all);
  }

  @GetMapping('/lists')
  lists(@RequestParam('ids') ids: number[] | null, @RequestParam('tags[]') tags: string[] | null): Promise<object> {
    return remote(ids, tags);
  }

  @GetMapping('/numbers')
  numbers(
    @RequestParam('id') id: string | number,
    @RequestParam('amount') amount: string | number,
    @RequestParam('ratio') ratio: number,
    @RequestParam('flag') flag: boolean,
  ): Promise<object> {
    return remote(id, amount, ratio, flag);
  }

  @GetMapping('/dates')
  dates(
    @RequestParam('day') @DateTimeFormat({ iso: 'DATE' }) day: string | Date,
    @RequestParam('time') @DateTimeFormat({ iso: 'DATE_TIME' }) time: string,
    @RequestParam('instant') instant: string | Date,
    @RequestParam('german') @DateTimeFormat({ pattern: 'dd.MM.yyyy' }) german: string | Date,
  ): Promise<object> {
    return remote(day, time, instant, german);
  }

  @GetMapping('/trip')
  trip(@SpringQueryMap() trip: object): Promise<object> {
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
export abstract class BodiesClient {
  @PostMapping('/order')
  @FullResponse()
  order(@RequestBody() order: object): Promise<FeignResponse<object>> {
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
  form(@RequestBody() trip: object): Promise<object> {
    return remote(trip);
  }

  @PostMapping({ path: '/upload', consumes: MediaType.MULTIPART_FORM_DATA_VALUE })
  upload(@RequestPart('file') file: File, @RequestPart('order') order: object): Promise<object> {
    return remote(file, order);
  }

  @PostMapping({ path: '/upload', consumes: MediaType.MULTIPART_FORM_DATA_VALUE })
  uploadAlone(@RequestBody() file: File): Promise<object> {
    return remote(file);
  }

  @DeleteMapping('/nothing')
  nothing(): Promise<void> {
    return remote();
  }
}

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
