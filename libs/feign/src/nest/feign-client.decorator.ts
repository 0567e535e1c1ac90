import type { ForwardReference, ModuleMetadata } from '@nestjs/common';
import { clientSchema, type ClientSettings, type FeignConfiguration } from '../client/client-settings.js';
import { setDeclaration } from '../client/declaration.js';
import { addHeaders, declare, type DeclaredHeaders } from '../contract/declarations.js';
import type { Class } from '../contract/metadata.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { isMissing } from '../text/values.js';

type OneConfiguration = (new (...args: never[]) => FeignConfiguration) | ClientSettings | ForwardReference;

/** A `FeignConfiguration` class, a settings object, or a list of them in which later ones win. */
export type Configuration = OneConfiguration | readonly OneConfiguration[];

/** The options of `@FeignClient`. `${key:default}` is resolved in names, `url`, `path` and `headers`. */
export interface FeignClientOptions<Fallback = object> extends Pick<ModuleMetadata, 'imports' | 'providers'> {
  /** The service to call. Default: the class's name. */
  name?: string;
  /** An alias of `name`. */
  value?: string;
  /** Names the client's child module and its block in the files. Default: `name`. */
  contextId?: string;
  url?: string;
  /** Goes in front of each method's path. */
  path?: string;
  /** Headers of all methods. */
  headers?: DeclaredHeaders;
  /** A 404 resolves to `undefined`. */
  decode404?: boolean;
  /** An alias of `decode404`. */
  dismiss404?: boolean;
  configuration?: Configuration;
  /** An injectable class with some or all of the client's methods, which answers failed calls. */
  fallback?: (new (...args: never[]) => Fallback) | ForwardReference;
  /** An injectable class that makes such a fallback from the cause of each failure. */
  fallbackFactory?: (new (...args: never[]) => { create(cause: Error): Fallback }) | ForwardReference;
  /** The string token that also injects the client. Default: `<contextId>FeignClient`. */
  qualifier?: string;
  /** Several such tokens. */
  qualifiers?: readonly string[];
  /** `false` binds the qualifier alone, and leaves the class free as a token. */
  primary?: boolean;
  /** `false` keeps `defaultConfiguration` and the default block away from this client. */
  inheritDefaults?: boolean;
}

/** The names are written as keys, so that the compiler checks that the list is complete. */
const OPTIONS = Object.keys({
  name: 0,
  value: 0,
  contextId: 0,
  url: 0,
  path: 0,
  headers: 0,
  decode404: 0,
  dismiss404: 0,
  configuration: 0,
  imports: 0,
  providers: 0,
  fallback: 0,
  fallbackFactory: 0,
  qualifier: 0,
  qualifiers: 0,
  primary: 0,
  inheritDefaults: 0,
} satisfies Record<keyof FeignClientOptions, 0>);

/** Makes the compiler refuse a fallback whose methods differ from the client's. The key shows in its error message. */
type Fits<Fallback, Client> = [Fallback] extends [Partial<Client>]
  ? unknown
  : { 'The fallback does not fit': Fallback };

/**
 * Declares a class as an HTTP client, which `FeignModule` builds and makes injectable.
 * @example `@FeignClient('users') abstract class UsersClient {}`
 * @example `@FeignClient({ name: 'users', url: 'http://localhost:3001', path: 'users', fallback: UsersFallback })`
 */
export function FeignClient<Fallback = never>(
  nameOrOptions: string | FeignClientOptions<Fallback> = {},
): <Client extends Class>(type: Client & Fits<Fallback, InstanceType<Client>>) => void {
  const options = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  const name = options.name === undefined ? options.value : options.name;
  const decode404 = options.decode404 === undefined ? options.dismiss404 : options.decode404;
  const qualifiers = [...new Set([options.qualifier ?? [], options.qualifiers ?? []].flat())];

  const problems = unknownOptionProblems(options);
  if (differsFromAlias(name, options.value)) problems.push("'name' and its alias 'value' differ. Keep one.");
  if (differsFromAlias(decode404, options.dismiss404)) {
    problems.push("'decode404' and its alias 'dismiss404' differ. Keep one.");
  }
  if (name === '') problems.push('its name is empty. Give one, or leave it out.');

  return (type) => {
    const { headers } = options;
    if (headers) {
      const declareHeaders = declare((draft) => addHeaders(draft, headers));
      declareHeaders(type);
    }
    // The values with their aliases resolved replace those of `options`.
    setDeclaration(type, { ...options, name, decode404, qualifiers, problems });
  };
}

function differsFromAlias(value: unknown, alias: unknown): boolean {
  return !isMissing(alias) && alias !== value;
}

function unknownOptionProblems(options: object): string[] {
  return findUnknownOptions(options, OPTIONS).map(({ name, suggestion }) => {
    const isSetting = Object.hasOwn(clientSchema.root.facts.shape!, name);
    const advice = isSetting ? ` It is a setting: write configuration: { ${name} }.` : suggestion;
    return `@FeignClient has no option '${name}'.${advice}`;
  });
}
