import { Body, Delete, Get, Post, Put, Query } from '@nestjs/common';
import { FeignClient, Field, remote, Returns } from 'nestjs-feign';
import { z } from 'zod';

@FeignClient('drifted')
export abstract class Drifted {
  @Get('pet')
  route(): Promise<unknown> {
    return remote();
  }

  @Delete('photo')
  verb(): Promise<unknown> {
    return remote();
  }

  @Get('query')
  parameters(@Query('commas') commas: number[], @Query('pipe') pipe: string): Promise<unknown> {
    return remote(commas, pipe);
  }

  @Put('pets')
  media(@Body() body: object): Promise<unknown> {
    return remote(body);
  }

  @Post('pets')
  @Returns(z.object({ kind: z.string(), born: z.string(), size: z.string().default('small') }))
  reply(@Body() body: object): Promise<unknown> {
    return remote(body);
  }
}

@FeignClient('old')
export abstract class Old {
  @Put('pets')
  rename(@Field('name') name: string): Promise<unknown> {
    return remote(name);
  }
}
