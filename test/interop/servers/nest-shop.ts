import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  Param,
  ParseIntPipe,
  Post,
  Query,
  Sse,
  StreamableFile,
  UploadedFile,
  UseInterceptors,
} from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import {
  ApiBody,
  ApiConsumes,
  ApiCreatedResponse,
  ApiOkResponse,
  ApiProduces,
  ApiProperty,
  DocumentBuilder,
  SwaggerModule,
} from '@nestjs/swagger';
import { of } from 'rxjs';
import { listen } from '../../support/apps.js';

class User {
  @ApiProperty() id!: number;
  @ApiProperty({ enum: ['admin', 'guest'], enumName: 'Role' }) role!: string;
  @ApiProperty({ type: String, nullable: true }) nick!: string | null;
}

@Controller('users')
class UsersController {
  @Get('exists')
  @ApiOkResponse({ type: Boolean })
  exists(@Query('nick') nick: string): boolean {
    return nick === 'ann';
  }

  @Get('count')
  @ApiOkResponse({ type: Number })
  count(): number {
    return 42;
  }

  @Get('greeting')
  @ApiOkResponse({ type: String })
  greet(): string {
    return '42';
  }

  @Get('plain')
  undescribed(): object {
    return { a: 1 };
  }

  @Get('photo')
  @ApiOkResponse({ type: StreamableFile })
  photo(): StreamableFile {
    return new StreamableFile(Buffer.from([255, 216]));
  }

  @Sse('events')
  @ApiProduces('text/event-stream')
  @ApiOkResponse({ type: User })
  watch() {
    return of({ data: { id: 1, role: 'guest', nick: null } });
  }

  @Post()
  @ApiCreatedResponse({ type: [User] })
  create(@Body() user: User): User[] {
    return [user];
  }

  @Post('photo')
  @UseInterceptors(FileInterceptor('file'))
  @ApiConsumes('multipart/form-data')
  @ApiBody({ schema: { type: 'object', properties: { file: { type: 'string', format: 'binary' } } } })
  @ApiCreatedResponse({ type: String })
  upload(@UploadedFile() file: { mimetype: string }): string {
    return file.mimetype;
  }

  @Delete(':id')
  @HttpCode(204)
  remove(@Param('id', ParseIntPipe) id: number): void {
    void id;
  }
}

export async function startNestShop(): Promise<string> {
  const { url } = await listen({ controllers: [UsersController] }, undefined, (app) =>
    SwaggerModule.setup('api', app, SwaggerModule.createDocument(app, new DocumentBuilder().build()), { ui: false }),
  );
  return url;
}
