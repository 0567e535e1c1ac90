import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, NotFoundException } from '@nestjs/common';
import { Serves } from 'nestjs-feign';
import { type User, UsersApi } from './users.api.js';

export class Instance {
  /** Milliseconds that each answer takes. */
  delay = 0;

  constructor(readonly name: string) {}
}

const NAMES = new Map([
  ['1', 'Ada'],
  ['2', 'Grace'],
]);

@Controller()
@Serves(UsersApi)
export class UsersController implements UsersApi {
  constructor(private readonly instance: Instance) {}

  async find(id: string): Promise<User> {
    await sleep(this.instance.delay);
    const name = NAMES.get(id);
    if (!name) throw new NotFoundException();
    return { id, name, servedBy: this.instance.name };
  }
}
