import type { SpringClient } from './spring-client.js';

/** `findMethodNamedBy` returns this for an id that names a client and no method. */
export const WHOLE_CLIENT = '';

const NOT_ALPHANUMERIC = /[^a-z\d]/gi;
const STARTS_WITH_CAPITAL = /^[A-Z]/;
const JAVA_PRIMITIVES = ['int', 'long', 'boolean', 'double'];

/**
 * Returns the method of a client that the id of a Resilience4j instance names. Case and punctuation do not count, so
 * `UsersClient#find(String)`, `UsersClientfindString` and `users_find` all give `find`.
 * The id `users` gives `WHOLE_CLIENT`, and the id of another client gives undefined.
 */
export function findMethodNamedBy(id: string, client: SpringClient): string | undefined {
  const bareId = removePunctuation(id);
  const clientNames = [client.name, client.contextId, client.className].map(removePunctuation);
  if (clientNames.some((clientName) => removePrefix(bareId, clientName) === '')) return WHOLE_CLIENT;

  function isNamed(method: string): boolean {
    return clientNames.some((clientName) => {
      const rest = removePrefix(bareId, clientName + removePunctuation(method));
      return rest !== undefined && couldBeParameterTypes(rest);
    });
  }

  // The id `usersfindAll` fits both `find` and `findAll`, and means the longer one.
  const longestFirst = client.methods.filter(isNamed).sort((left, right) => right.length - left.length);
  return longestFirst[0];
}

function removePunctuation(text: string): string {
  return text.replace(NOT_ALPHANUMERIC, '');
}

/** Returns what follows a prefix in any case, or undefined if the text does not start with it. */
function removePrefix(text: string, prefix: string): string | undefined {
  const hasPrefix = text.toLowerCase().startsWith(prefix.toLowerCase());
  return hasPrefix ? text.slice(prefix.length) : undefined;
}

/** In an id, the name of a method is followed by the Java types of its parameters, if it has any. */
function couldBeParameterTypes(text: string): boolean {
  if (text === '' || STARTS_WITH_CAPITAL.test(text)) return true;
  return JAVA_PRIMITIVES.some((primitive) => text.startsWith(primitive));
}
