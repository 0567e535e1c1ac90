import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { Awaitable } from '../async/awaitable.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import type { SourceOptions } from '../sources/source-options.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import type { Configuration } from './feign-client.decorator.js';
import type { ClientOverride } from './overrides.js';

/** The options that shape the module graph. `imports` and `providers` become global, so that all clients see them. */
export interface StaticOptions extends Pick<ModuleMetadata, 'imports' | 'providers'> {
  /** The clients to build. With neither this nor `scan`: every `@FeignClient` class that is loaded. */
  clients?: readonly Class[];
  /** Folders or globs of files to import; the clients that they export are built. */
  scan?: string | readonly string[];
  /** Changes the options of clients that you cannot edit, such as generated ones. Each of them is built. */
  overrides?: readonly ClientOverride[];
  /** Settings for all clients. */
  defaultConfiguration?: Configuration;
  /** Classes and instances by name: the only way in which a file can name code. */
  components?: Readonly<Record<string, object>>;
}

/** The options that the factory of `forRootAsync` may compute. */
export interface ComputedOptions extends SourceOptions {
  /** How long calls in flight may take to finish when the application closes: milliseconds, or text such as `5s`. Default: 0. */
  shutdownWait?: number | string;
}

/** The options of `FeignModule.forRoot`. */
export interface FeignModuleOptions extends StaticOptions, ComputedOptions {}

/** What `useClass` of `forRootAsync` implements. */
export interface FeignOptionsFactory {
  createFeignOptions(): Awaitable<ComputedOptions>;
}

/** The options of `FeignModule.forRootAsync`, whose factory computes those that do not shape the module graph. */
export interface FeignModuleAsyncOptions extends FeignModuleOptions {
  inject?: FactoryProvider['inject'];
  useFactory?: (...args: never[]) => Awaitable<ComputedOptions>;
  useClass?: Type<FeignOptionsFactory>;
}

export const COMPUTED_OPTIONS = [
  'configFiles',
  'profiles',
  'properties',
  'importers',
  'watch',
  'ignoreKeys',
  'shutdownWait',
];
export const MODULE_OPTIONS = [
  ...COMPUTED_OPTIONS,
  'clients',
  'scan',
  'overrides',
  'defaultConfiguration',
  'imports',
  'providers',
  'components',
];

/** Returns the options, or throws if one of them is unknown. */
export function checkOptions<T extends object>(options: T, known: readonly string[], where: string): T {
  const problems = findUnknownOptions(options, known).map(({ name, suggestion }) => {
    // Such as `clients`, which is an option of `forRootAsync`, but not one that its factory may return.
    const isMisplaced = MODULE_OPTIONS.includes(name);
    const advice = isMisplaced ? ' Set it beside the factory.' : suggestion;
    return `${where} has no option '${name}'.${advice}`;
  });
  if (problems.length > 0) throw new FeignConfigError(problems);
  return options;
}

export const FEIGN_OPTIONS = Symbol('FeignModuleOptions');
/** Provided by `FeignRegistrationModule`. */
export const FEIGN_REGISTRATION_OPTIONS = Symbol('FeignRegistrationOptions');
/** Provided by the test kit. */
export const FEIGN_MOCK_NETWORK = Symbol.for('nestjs-feign:mock-network');
