import {
  type DynamicModule,
  type InjectionToken,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import {
  declarationOf,
  fallbackOf,
  loadedClients,
  originalOf,
  ownConfigurations,
  qualifiersOf,
} from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import { dereference, IMPORT_CYCLE, isClass } from '../settings/component.js';
import { clientOfModule } from './container.js';
import type { StaticOptions } from './feign-module.options.js';
import { FeignRuntime } from './feign-runtime.js';
import { overriddenClients } from './overrides.js';
import { scanForClients } from './scan.js';

/** One module class for each client, so that Nest builds a client once however often it is listed. */
const childModules = new WeakMap<Class, Type>();

/** The client's configuration classes and its fallback class. */
function classesNamedBy(type: Class): Type[] {
  // Mistakes in these options are ignored here. The factory finds them again, and reports them together with all
  // others.
  const ignoredProblems: string[] = [];
  const named = [...ownConfigurations(type, ignoredProblems), fallbackOf(type, ignoredProblems)?.given];
  return named.filter(isClass) as Type[];
}

function clientProvider(type: Class, token: InjectionToken): Provider {
  return {
    provide: token,
    inject: [{ token: FeignRuntime, optional: true }],
    useFactory(runtime?: FeignRuntime) {
      if (runtime) return runtime.factory.build(type);
      throw new FeignConfigError([`${type.name}: FeignModule.forRoot() is missing. Import it in the root module.`]);
    },
  };
}

function createChildModule(type: Class): Type {
  const declaration = declarationOf(type)!;
  const { primary = true } = declaration;
  const { imports = [], providers = [] } = declaration as ModuleMetadata;

  const tokens = primary ? [originalOf(type), ...qualifiersOf(type)] : qualifiersOf(type);
  const [mainToken, ...otherTokens] = tokens as [InjectionToken, ...InjectionToken[]];
  const aliases = otherTokens.map((token) => ({ provide: token, useExisting: mainToken }));
  const ownProviders = providers.map(dereference) as Provider[];

  // If a provider is missing, Nest's error tells the user to import it "within" the module, and gives the module's
  // name.
  // So the module is named after the place where the user can add that import.
  const childModule = class {};
  Object.defineProperty(childModule, 'name', { value: `@FeignClient({ imports }) of ${type.name}` });
  const decorate = Module({
    imports,
    providers: [...classesNamedBy(type), ...ownProviders, clientProvider(type, mainToken), ...aliases],
    exports: tokens,
  });
  decorate(childModule);
  clientOfModule.set(childModule, type);
  return childModule;
}

function childModuleOf(type: Class): Type {
  if (!childModules.has(type)) childModules.set(type, createChildModule(type));
  return childModules.get(type)!;
}

function problemsOfListed(type: Class | undefined): string[] {
  if (!type) return [`A listed client ${IMPORT_CYCLE}.`];
  const declaration = declarationOf(type);
  if (!declaration) return [`${type.name} is listed as a client, but is not one. Decorate it with @FeignClient().`];

  const problems: string[] = [];
  for (const option of ['imports', 'providers'] as const) {
    if (declaration[option]?.includes(undefined)) problems.push(`${type.name}: one of its ${option} ${IMPORT_CYCLE}.`);
  }
  return problems;
}

/**
 * The clients that `clients` and `scan` select. Without either option, every client class that the process has loaded
 * is selected.
 */
async function selectClients({ clients, scan }: StaticOptions): Promise<Class[]> {
  const scanned = scan === undefined ? [] : await scanForClients(typeof scan === 'string' ? [scan] : scan);
  if (!clients && !scan) return [...loadedClients];
  return [...(clients ?? []), ...scanned];
}

/** Finds the clients, and gives each a child module with its factory provider. */
export class FeignClientsRegistrar {
  /** A module that exports the clients that the options of `forRoot` select. */
  static async register(options: StaticOptions, module: Type): Promise<DynamicModule> {
    const selected = await selectClients(options);
    const substitutes = overriddenClients(options.overrides);
    const replaced: unknown[] = substitutes.map(originalOf);
    const unchanged = selected.filter((type) => !replaced.includes(dereference(type)));
    return this.exporting([...unchanged, ...substitutes], module);
  }

  /** A module that exports these clients. Each is a class, or a `forwardRef` to one. */
  static exporting(listed: readonly unknown[], module: Type): DynamicModule {
    const types = [...new Set(listed.map(dereference))] as (Class | undefined)[];
    const problems = types.flatMap(problemsOfListed);
    if (problems.length > 0) throw new FeignConfigError(problems);

    const children = (types as Class[]).map(childModuleOf);
    return { module, imports: children, exports: children };
  }
}
