import { describe, expect, it } from '@jest/globals';
import {
  Body,
  Controller,
  Get,
  Header,
  HttpCode,
  Param,
  ParseIntPipe,
  Post,
  Query,
  SetMetadata,
  UseGuards,
} from '@nestjs/common';
import fc from 'fast-check';
import { CallOptions, FeignEncodeError, type FeignResponse, Field, FullResponse, remote, Serves } from 'nestjs-feign';
import { GetMapping } from 'nestjs-feign/spring';
import { listen } from '../support/apps.js';
import { build, TRANSPORTS } from '../support/clients.js';

abstract class EchoApi {
  @Post('json/:path')
  json(@Param('path') path: string, @Query('query') query: string, body: { text: string }): Promise<string[]> {
    return remote(path, query, body);
  }

  @Post('form')
  form(@Field('text') text: string): Promise<string[]> {
    return remote(text);
  }

  @Post('double/:n')
  @HttpCode(202)
  @Header('X-Api-Key', 'private')
  @FullResponse()
  double(@Param('n', ParseIntPipe) n: number, @CallOptions() options?: CallOptions): Promise<FeignResponse<number[]>> {
    return remote(n, options);
  }
}

@Controller('echo')
@Serves(EchoApi)
class EchoController {
  json(path: string, query: string, body: { text: string }): string[] {
    return [path, query, body.text];
  }

  form(text: string): string[] {
    return [text];
  }

  double(n: number): number[] {
    return [n + n];
  }
}

describe.each(TRANSPORTS)('one API class at both ends, on %s', (transport) => {
  const start = async () =>
    build(EchoApi, { transport, url: (await listen({ controllers: [EchoController] })).url, path: 'echo' });

  it('gives the controller its routes, pipes and status, but not the request headers', async () => {
    const { status, headers, body } = await (await start()).double(21);
    expect([status, body, headers.has('X-Api-Key')]).toEqual([202, [42], false]);
  });

  it('carries any string through path, query, form and JSON unchanged, or refuses it', async () => {
    const client = await start();
    const special = fc.string({ unit: fc.constantFrom(...'%./\\?#&=+ ;:{}$"\'[]2eE\n\0', '\ud800'), maxLength: 4 });
    const text = fc.oneof(fc.string({ unit: 'binary' }), special);
    const isBroken = (value: string): boolean => /\p{Surrogate}/u.test(value);
    const property = fc.asyncProperty(text, text, text, async (path, query, body) => {
      const call = client.json(path, query, { text: body });
      if (['', '.', '..'].includes(path) || isBroken(path) || isBroken(query))
        await expect(call).rejects.toThrow(FeignEncodeError);
      else expect(await call).toEqual([path, query, body]);
      if (isBroken(body)) await expect(client.form(body)).rejects.toThrow(FeignEncodeError);
      else expect(await client.form(body)).toEqual([body]);
    });
    await fc.assert(property, { seed: 3, numRuns: 250 });
  });
});

describe('@Serves', () => {
  it('also serves a controller that extends the API', async () => {
    abstract class CountApi {
      @Post()
      count(@Body('items') items: string[]): Promise<{ count: number }> {
        return remote(items);
      }
    }
    @Controller()
    @Serves(CountApi)
    class CountController extends CountApi {
      override count(items: string[]): Promise<{ count: number }> {
        return Promise.resolve({ count: items.length });
      }
    }
    const { url } = await listen({ controllers: [CountController] });
    expect(await build(CountApi, { url }).count(['a', 'b'])).toEqual({ count: 2 });
  });

  it('names a method that is not implemented, or has no Nest route', () => {
    abstract class Other {
      @Get()
      missing(): Promise<void> {
        return remote();
      }

      @GetMapping()
      foreign(): Promise<void> {
        return remote();
      }
    }
    expect(() => Serves(Other)(class Lazy {})).toThrow(
      /Lazy: it does not implement Other#missing.*\n.*Other#foreign has no Nest route/,
    );
  });
});

it("gives the controller the guards of the API's class", async () => {
  @UseGuards({ canActivate: () => false })
  abstract class ClosedApi {
    @Get()
    get(): Promise<string> {
      return remote();
    }
  }
  @Controller()
  @Serves(ClosedApi)
  class ClosedController {
    get(): string {
      return 'open';
    }
  }
  const { url } = await listen({ controllers: [ClosedController] });
  await expect(build(ClosedApi, { url }).get()).rejects.toMatchObject({ status: 403 });
});

it("neither hides a controller's inherited guards nor widens its roles", async () => {
  @UseGuards({ canActivate: () => true })
  @SetMetadata('roles', ['user'])
  abstract class OpenApi {
    @Get()
    get(): Promise<string> {
      return remote();
    }
  }
  @UseGuards({ canActivate: () => false })
  class Guarded {}
  @Controller()
  @Serves(OpenApi)
  @SetMetadata('roles', ['admin'])
  class AdminController extends Guarded {
    get(): string {
      return 'open';
    }
  }
  const { url } = await listen({ controllers: [AdminController] });
  await expect(build(OpenApi, { url }).get()).rejects.toMatchObject({ status: 403 });
  expect(Reflect.getMetadata('roles', AdminController)).toEqual(['admin']);
});
