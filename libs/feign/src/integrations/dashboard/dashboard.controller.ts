import type { IncomingMessage } from 'node:http';
import {
  type CanActivate,
  Controller,
  Get,
  Inject,
  Post,
  Req,
  Res,
  SetMetadata,
  type Type,
  UseGuards,
  VERSION_NEUTRAL,
} from '@nestjs/common';
import { FeignConfigError } from '../../http/errors.js';
import { FeignContext } from '../../nest/feign-context.js';
import { applyChange } from './changes.js';
import { overviewOf } from './overview.js';
import { PAGE, POLICY } from './page.generated.js';
import { isFromOwnPage } from './same-origin.js';

type Request = Pick<IncomingMessage, 'url' | 'headers'>;

/** Express and Fastify both have these methods. Writing to it keeps the application's interceptors from reshaping a body. */
interface Reply {
  status(code: number): Reply;
  header(name: string, value: string): Reply;
  send(body: string): unknown;
}

function send(reply: Reply, status: number, body: string | object): void {
  const isPage = typeof body === 'string';
  reply
    .status(status)
    .header('Content-Type', `${isPage ? 'text/html' : 'application/json'}; charset=utf-8`)
    .header('Content-Security-Policy', POLICY)
    .header('X-Content-Type-Options', 'nosniff')
    .header('Cache-Control', 'no-store')
    .send(isPage ? body : JSON.stringify(body));
}

/** From the URL, so that neither a body parser nor a global pipe matters. */
const queryOf = ({ url = '' }: Request): URLSearchParams => new URLSearchParams(url.replace(/^[^?]*/, ''));

/** Nest takes a controller's path and guards from its decorators, so each registration has a class of its own. */
export function dashboardController(
  path: string,
  guards: readonly (Type<CanActivate> | CanActivate)[],
  allowChanges: boolean,
): Type {
  @Controller({ path, version: VERSION_NEUTRAL })
  @UseGuards(...guards)
  @SetMetadata('swagger/apiExcludeController', [true])
  class FeignDashboardController {
    constructor(@Inject(FeignContext) private readonly context: FeignContext) {
      // Whoever opens the page wants to see the minute before.
      context.gather();
    }

    @Get()
    page(@Res() reply: Reply): void {
      send(reply, 200, PAGE);
    }

    @Get('overview')
    overview(@Req() request: Request, @Res() reply: Reply): void {
      const query = queryOf(request);
      send(reply, 200, {
        ...overviewOf(this.context, query.get('filter') ?? '', query.getAll('settings')),
        allowChanges,
      });
    }

    @Post('changes')
    async change(@Req() request: Request, @Res() reply: Reply): Promise<void> {
      if (!allowChanges) return send(reply, 403, { message: 'Changes are off. Set allowChanges to make them.' });
      if (!isFromOwnPage(request.headers))
        return send(reply, 403, { message: "Only the dashboard's own page can make a change." });
      try {
        send(reply, 200, { message: await applyChange(this.context, queryOf(request)) });
      } catch (error) {
        if (!(error instanceof FeignConfigError)) throw error;
        send(reply, 400, { message: error.message });
      }
    }
  }
  return FeignDashboardController;
}
