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
import { buildOverview } from './overview.js';
import { PAGE, POLICY } from './page.generated.js';
import { isFromOwnPage } from './same-origin.js';

type Request = Pick<IncomingMessage, 'url' | 'headers'>;

/**
 * The methods that the response objects of Express and Fastify both have. The controller writes to the response itself,
 * so that the application's interceptors cannot change the body.
 */
interface Response {
  status(code: number): Response;
  header(name: string, value: string): Response;
  send(body: string): unknown;
}

function send(response: Response, status: number, mediaType: string, body: string): void {
  response
    .status(status)
    .header('Content-Type', `${mediaType}; charset=utf-8`)
    .header('Content-Security-Policy', POLICY)
    .header('X-Content-Type-Options', 'nosniff')
    .header('Cache-Control', 'no-store')
    .send(body);
}

function sendJson(response: Response, status: number, body: object): void {
  send(response, status, 'application/json', JSON.stringify(body));
}

/** Reads the query from the raw URL, so that the application's body parser and global pipes have no effect on it. */
function parseQuery({ url = '' }: Request): URLSearchParams {
  const queryStart = url.indexOf('?');
  return new URLSearchParams(queryStart < 0 ? '' : url.slice(queryStart));
}

interface ControllerOptions {
  readonly path: string;
  readonly guards: readonly (Type<CanActivate> | CanActivate)[];
  readonly allowChanges: boolean;
}

/** Nest takes a controller's path and guards from its decorators, so each registration needs a class of its own. */
export function createDashboardController({ path, guards, allowChanges }: ControllerOptions): Type {
  @Controller({ path, version: VERSION_NEUTRAL })
  @UseGuards(...guards)
  // This does what Swagger's `@ApiExcludeController()` does, without a dependency on that package.
  @SetMetadata('swagger/apiExcludeController', [true])
  class FeignDashboardController {
    constructor(@Inject(FeignContext) private readonly context: FeignContext) {
      // Figures are gathered from now on, so that the page can show the minute before it is first opened.
      context.gather();
    }

    @Get()
    page(@Res() response: Response): void {
      send(response, 200, 'text/html', PAGE);
    }

    @Get('overview')
    overview(@Req() request: Request, @Res() response: Response): void {
      const query = parseQuery(request);
      const overview = buildOverview(this.context, {
        filter: query.get('filter') ?? '',
        clientsWithSettings: query.getAll('settings'),
      });
      sendJson(response, 200, { ...overview, allowChanges });
    }

    @Post('changes')
    async change(@Req() request: Request, @Res() response: Response): Promise<void> {
      if (!allowChanges) {
        sendJson(response, 403, { message: 'Changes are off. Set allowChanges to make them.' });
        return;
      }
      if (!isFromOwnPage(request.headers)) {
        sendJson(response, 403, { message: "Only the dashboard's own page can make a change." });
        return;
      }

      try {
        const message = await applyChange(this.context, parseQuery(request));
        sendJson(response, 200, { message });
      } catch (error) {
        if (!(error instanceof FeignConfigError)) throw error;
        sendJson(response, 400, { message: error.message });
      }
    }
  }
  return FeignDashboardController;
}
