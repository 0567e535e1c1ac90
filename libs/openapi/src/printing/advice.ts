import type { Api, Operation } from '../model.js';
import { hasTextBody, isElsewhere } from './method-settings.js';
import type { Method } from './methods.js';
import type { GenerateOptions } from './options.js';

const MOST_NAMES = 5;

/** Warnings about what the description leaves open, and the user must decide. */
export function adviceFor(api: Api, methods: readonly Method[], { auth, preset }: GenerateOptions): string[] {
  function about(applies: (operation: Operation) => boolean, problem: string): string[] {
    const names = methods.filter(({ operation }) => applies(operation)).map(({ name }) => name);
    const shown = names.slice(0, MOST_NAMES).join(', ') + (names.length > MOST_NAMES ? ', ...' : '');
    return names.length === 0
      ? []
      : [`${names.length} ${names.length === 1 ? 'method' : 'methods'} (${shown}): ${problem}`];
  }
  return [
    ...about(
      ({ access }) => access === 'unmarked' && auth !== 'all',
      "the description lists no security, so no credentials are sent (auth: 'none'). If the service needs them there too, pass --auth all",
    ),
    ...about(
      (operation) => isElsewhere(operation, api),
      "the server is another one than the API's, so calls go there with the client's credentials, whatever its url is. Set the method's url for each environment",
    ),
    ...about(
      (operation) => hasTextBody(operation) && !preset,
      'the body is a string as JSON. Set stringBody to json if the service wants it quoted, as FastAPI does, or to raw if it does not, as Spring does',
    ),
  ];
}
