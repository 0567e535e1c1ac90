import { type CanActivate, type DynamicModule, Module, type ModuleMetadata, type Type } from '@nestjs/common';
import { FeignConfigError } from '../../http/errors.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import { createDashboardController } from './dashboard.controller.js';

export interface FeignDashboardOptions {
  /** Below the application's global prefix. Default `feign`. */
  path?: string;
  /** Nest guards for the page and its JSON. `'none'` says that the page is open on purpose. */
  guards: readonly (Type<CanActivate> | CanActivate)[] | 'none';
  /** Lets the page force a circuit, evict a cache and reload the settings. Default false. */
  allowChanges?: boolean;
  /** Modules that provide what the guards inject. */
  imports?: ModuleMetadata['imports'];
}

const OPTIONS = ['path', 'guards', 'allowChanges', 'imports'];

/** Matches a path without route parameters or wildcards, such as `admin/feign`. */
const PLAIN_PATH = /^[\w./~-]*$/;

function findProblems(options: Partial<FeignDashboardOptions>): string[] {
  const { path = '', guards, allowChanges = false } = options;
  const problems: string[] = [];

  for (const { name, suggestion } of findUnknownOptions(options, OPTIONS)) {
    problems.push(`it has no option '${name}'.${suggestion}`);
  }

  const hasGuards = Array.isArray(guards) && guards.length > 0;
  if (!hasGuards && guards !== 'none') {
    problems.push("it shows your services and settings, so it needs guards. List some, or write guards: 'none'.");
  }

  if (typeof path !== 'string' || !PLAIN_PATH.test(path)) problems.push('its path must be plain, such as admin/feign.');

  // The text 'false' from an environment variable is truthy, and would allow changes.
  if (typeof allowChanges !== 'boolean') problems.push('allowChanges must be true or false.');

  return problems.map((problem) => `FeignDashboardModule.register(): ${problem}`);
}

/** Serves a live page about the application's clients. It needs `FeignModule.forRoot()`. */
@Module({})
export class FeignDashboardModule {
  static register(options: FeignDashboardOptions): DynamicModule {
    // The spread turns missing options into `{}`, so that `register()` is told that it needs guards.
    const problems = findProblems({ ...options });
    if (problems.length > 0) throw new FeignConfigError(problems);

    const { path = 'feign', guards, allowChanges = false, imports } = options;
    const controller = createDashboardController({ path, guards: guards === 'none' ? [] : guards, allowChanges });
    return { module: FeignDashboardModule, imports: imports ?? [], controllers: [controller] };
  }
}
