import { expect, it } from '@jest/globals';
import { Controller, HttpException, type MessageEvent, Sse } from '@nestjs/common';
import { FeignStream, remote } from 'nestjs-feign';
import { concat, Observable, of, switchMap, throwError, timer } from 'rxjs';
import { Api } from '../support/api.js';
import { listen } from '../support/apps.js';
import { build, collect, TRANSPORTS } from '../support/clients.js';

@Controller()
class Failing {
  @Sse('items')
  items(): Observable<MessageEvent> {
    return concat(
      of({ data: { id: 1 } }),
      timer(20).pipe(switchMap(() => throwError(() => new HttpException('the database is gone', 503)))),
    );
  }
}

abstract class Events extends Api {
  @Sse('items')
  events(): FeignStream<MessageEvent> {
    return remote();
  }
}

it.each(TRANSPORTS)(
  "ends a stream with the error of Nest's @Sse route, which @Sse() gives as an event, on %s",
  async (transport) => {
    const client = build(Events, { transport, url: (await listen({ controllers: [Failing] })).url });
    const elements: unknown[] = [];
    await expect(collect(client.stream(), elements)).rejects.toThrow('error event: the database is gone');
    expect(elements).toEqual([{ id: 1 }]);
    expect(await collect(client.events())).toMatchObject([
      { data: { id: 1 } },
      { type: 'error', data: 'the database is gone' },
    ]);
  },
);
