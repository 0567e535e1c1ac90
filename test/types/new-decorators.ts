// Compiled by `npm run test:types`, and never run. Each marked line must fail to compile, and no other may.
import { Query } from '@nestjs/common';
import { FeignResponseError, FeignStream, Format, Paged, remote, Returns, Throws } from 'nestjs-feign';
import { z } from 'zod';

class NotFound extends FeignResponseError<{ id: string }> {}
class Lookalike extends Error {
  readonly status = 404;
}

export function idOf(error: unknown): string | undefined {
  if (!(error instanceof NotFound)) return undefined;
  // @ts-expect-error the body has its type
  void error.body.name;
  return error.body.id;
}

@Throws({ 404: NotFound, '5xx': FeignResponseError, default: NotFound })
// @ts-expect-error not a FeignResponseError
@Throws({ 404: Lookalike })
// @ts-expect-error no status
@Throws({ missing: NotFound })
export abstract class Typed {
  @Paged<{ list: string[]; next?: string }>({ items: (body) => body.list, next: ({ body }) => body.next })
  @Returns(z.string())
  pages(@Query() @Format({ a: 'csv', b: (day: Date) => day.toJSON() }) query: object): FeignStream<string> {
    return remote(query);
  }

  // @ts-expect-error a promise is no stream
  @Paged()
  promise(): Promise<string[]> {
    return remote();
  }

  // @ts-expect-error the body has no such field
  @Paged<{ list: string[] }>({ next: ({ body }) => body.cursor as string })
  field(): FeignStream<string> {
    return remote();
  }

  formats(
    // @ts-expect-error no such format
    @Format('cvs') a: string[],
    // @ts-expect-error a function gives text
    @Format((day: Date) => day.getTime()) b: Date,
  ): Promise<void> {
    return remote(a, b);
  }
}
