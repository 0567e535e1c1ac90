import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { before } from '@nestjs/swagger/plugin';
import ts from 'typescript';
import { folderWith } from '../support/apps.js';

const IMPORTS = `import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import { ApiResponse, ApiTags } from '@nestjs/swagger';
import { Pet } from './pet.dto.js';`;

const routes = (more: string, body: string): string => `
  /** Finds a pet. */
  @Get('pets/:id') @ApiResponse({ status: 404, description: 'Unknown' }) ${more}
  find(@Param('id') id: string, @Query('full') full?: boolean): Promise<Pet> { ${body} }
  @Post('pets')
  add(@Body() pet: Pet): Promise<Pet[]> { ${body} }`;
const OWN = `@ApiResponse({ status: 403, description: 'Forbidden' })`;

const FILES = {
  'package.json': '{ "type": "module" }',
  'pet.dto.ts': 'export class Pet { name!: string; age?: number }',
  'plain.controller.ts': `${IMPORTS} @Controller() @ApiTags('pets') export class Pets { ${routes(OWN, 'throw 0')} }`,
  'pets.api.ts': `${IMPORTS} @ApiTags('pets') export abstract class PetsApi { ${routes('', 'throw 0')} }`,
  'served.controller.ts': `${IMPORTS} import { Serves } from 'nestjs-feign'; import { PetsApi } from './pets.api.js';
    @Controller() @Serves(PetsApi) export class Pets implements PetsApi {
      ${OWN} find(id: string, full?: boolean): Promise<Pet> { throw 0 }
      add(pet: Pet): Promise<Pet[]> { throw 0 }
    }`,
  'main.ts': `import { NestFactory } from '@nestjs/core'; import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
    const documents = [];
    for (const name of ['plain', 'served']) {
      const app = await NestFactory.create({ module: class {}, controllers: [(await import(\`./\${name}.controller.js\`)).Pets] }, { logger: false });
      documents.push(SwaggerModule.createDocument(app, new DocumentBuilder().build()));
    }
    console.log(JSON.stringify(documents));`,
};

it.each([true, false])(
  'a @Serves controller has the OpenAPI document of a plain one, with the CLI plugin: %s',
  async (hasPlugin) => {
    const folder = folderWith(FILES);
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(resolve('node_modules/@nestjs'), join(folder, 'node_modules/@nestjs'));
    symlinkSync(resolve(), join(folder, 'node_modules/nestjs-feign'));
    const options = {
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2023,
      strict: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      types: [],
    };
    const program = ts.createProgram(
      Object.keys(FILES)
        .slice(1)
        .map((name) => join(folder, name)),
      options,
    );
    const plugin = before(
      { controllerFileNameSuffix: ['.controller.ts', '.api.ts'], introspectComments: true, esmCompatible: true },
      program,
    );
    program.emit(undefined, undefined, undefined, false, { before: hasPlugin ? [plugin] : [] });

    const { stdout } = await promisify(execFile)(process.execPath, [join(folder, 'main.js')]);
    const [plain, served] = JSON.parse(stdout) as object[];
    expect(served).toEqual(plain);
    expect(served).toHaveProperty(['paths', '/pets/{id}', 'get', 'responses', '403']);
    expect(JSON.stringify(served).includes('"200":{"description":"","content"')).toBe(hasPlugin);
  },
  90_000,
);
