import { remote } from 'nestjs-feign';
import type { Class } from './clients.js';

export interface Declared {
  call(...args: unknown[]): Promise<unknown>;
}

type Decorator = (target: never, key: never, third: never) => unknown;

/** A client with one method, `call`. Each parameter has a list of decorators, or one. */
export function declared(method: Decorator | Decorator[], ...parameters: (Decorator | Decorator[])[]): Class<Declared> {
  class Client {
    call(): Promise<unknown> {
      return remote();
    }
  }
  const { prototype } = Client;
  const apply = (decorators: Decorator | Decorator[], third: unknown): void => {
    for (const decorator of [decorators].flat()) decorator(prototype as never, 'call' as never, third as never);
  };
  Object.defineProperty(Reflect.get(prototype, 'call'), 'length', { value: parameters.length });
  parameters.forEach(apply);
  apply(method, Object.getOwnPropertyDescriptor(prototype, 'call'));
  return Client;
}
