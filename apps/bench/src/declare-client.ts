import { Get, Param } from '@nestjs/common';
import { FeignClient, remote } from 'nestjs-feign';

export function declareClient(name: string, methodCount: number): new () => object {
  const type = class {};
  for (let method = 0; method < methodCount; method++) {
    const methodName = `method${method}`;
    const descriptor = { value: (id: string): unknown => remote(id) };
    Object.defineProperty(type.prototype, methodName, descriptor);
    Param('id')(type.prototype, methodName, 0);
    Get(`${methodName}/:id`)(type.prototype, methodName, descriptor);
  }
  FeignClient(name)(type);
  return type;
}
