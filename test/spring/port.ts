import { BaseUrl, FeignClient, FullResponse } from 'nestjs-feign';
import * as spring from 'nestjs-feign/spring';
import { declared } from '../support/declare.js';

type Decorator = Parameters<typeof declared>[0] & ((...args: never[]) => unknown);

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const ANNOTATION = new RegExp(String.raw`@(\w+)(?:\(((?:${STRING}|[^()"])*)\))?`, 'g');

/** The attributes of an annotation, as the argument of the decorator. A constant is its name, or its media type. */
function argumentOf(attributes: string): unknown {
  const json = attributes.replace(
    new RegExp(String.raw`${STRING}|(\w+) =|(?:\w+\.)+(\w+)|[{}]`, 'g'),
    (token, name?: string, constant?: string) => {
      if (name) return `"${name}":`;
      if (constant) return JSON.stringify(Reflect.get(spring.MediaType, constant) ?? constant);
      return { '{': '[', '}': ']' }[token] ?? token;
    },
  );
  return JSON.parse(/^\w+ =/.test(attributes) ? `{${json}}` : json);
}

function decoratorsIn(java: string): Decorator[] {
  return [...java.matchAll(ANNOTATION)].map(([, name, attributes]) => {
    const decorator = Reflect.get(spring, name!) as (argument?: unknown) => Decorator;
    return attributes ? decorator(argumentOf(attributes)) : decorator();
  });
}

/** Ports an interface as docs/from-spring.md tells a user to: each annotation is the decorator of its name. */
export function port(client: string, java: string) {
  const [, head = '', list = ''] = /^(.*) call\((.*)\)$/.exec(java)!;
  const parameters = list.match(new RegExp(String.raw`(?:${ANNOTATION.source}|<.*?>|[^,])+`, 'g')) ?? [];
  const type = declared(
    [...decoratorsIn(head), ...(head.includes('ResponseEntity') ? [FullResponse()] : [])],
    ...parameters.map((parameter) => {
      const byType = { URI: BaseUrl(), Pageable: spring.Pageable() }[parameter.trim().split(' ')[0]!];
      return byType ?? decoratorsIn(parameter);
    }),
  );
  Object.defineProperty(type, 'name', { value: 'Users' });
  FeignClient(argumentOf(client) as object)(type);
  return type;
}
