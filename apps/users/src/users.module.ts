import { type DynamicModule, Module } from '@nestjs/common';
import { Instance, UsersController } from './users.controller.js';

@Module({ controllers: [UsersController] })
export class UsersModule {
  static instance(name: string): DynamicModule {
    return { module: UsersModule, providers: [{ provide: Instance, useValue: new Instance(name) }] };
  }
}
