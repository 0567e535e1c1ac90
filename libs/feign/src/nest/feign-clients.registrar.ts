import { type DynamicModule, Module, type ModuleMetadata, type Provider, type Type } from '@nestjs/common';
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

function createChildModule(type: Class): Type {
  const { primary = true, ...declaration } = declarationOf(type)!;
  const { imports = [], providers = [] } = declaration as ModuleMetadata;
  const [token, ...others] = primary ? ([originalOf(type), ...qualifiersOf(type)] as const) : qualifiersOf(type);
  // The factory reports what is wrong with these, together with all else.
  const classes = [...ownConfigurations(type, []), fallbackOf(type, [])?.given].filter(isClass) as Type[];
  const client: Provider = {
    provide: token,
    inject: [{ token: FeignRuntime, optional: true }],
    useFactory(runtime?: FeignRuntime) {
      if (runtime) return runtime.factory.build(type);
      throw new FeignConfigError([`${type.name}: FeignModule.forRoot() is missing. Import it in the root module.`]);
    },
  };
  const aliases = others.map((alias) => ({ provide: alias, useExisting: token }));

  // Nest's errors say to import a missing provider "within" this name.
  const child = Object.defineProperty(class {}, 'name', { value: `@FeignClient({ imports }) of ${type.name}` });
  Module({
    imports,
    providers: [...classes, ...(providers.map(dereference) as Provider[]), client, ...aliases],
    exports: [token, ...others],
  })(child);
  clientOfModule.set(child, type);
  return child;
}

/** Finds the clients, and gives each a child module with its factory provider. */
export class FeignClientsRegistrar {
  /** A module that exports the clients that the options select. */
  static async register({ clients, scan, overrides }: StaticOptions, module: Type): Promise<DynamicModule> {
    const found = scan === undefined ? [] : await scanForClients([scan].flat());
    const listed = clients || scan ? [...(clients ?? []), ...found] : [...loadedClients];
    const overridden = overriddenClients(overrides);
    const kept = listed.filter((type) => !overridden.some((each) => originalOf(each) === dereference(type)));
    return this.exporting([...kept, ...overridden], module);
  }

  static exporting(listed: readonly unknown[], module: Type): DynamicModule {
    const types = [...new Set(listed.map(dereference))] as (Class | undefined)[];
    const problems = types.flatMap((type) => {
      if (!type) return [`A listed client ${IMPORT_CYCLE}.`];
      const declaration = declarationOf(type);
      if (!declaration) return [`${type.name} is listed as a client, but is not one. Decorate it with @FeignClient().`];
      const lists = (['imports', 'providers'] as const).filter((key) => declaration[key]?.includes(undefined));
      return lists.map((key) => `${type.name}: one of its ${key} ${IMPORT_CYCLE}.`);
    });
    if (problems.length > 0) throw new FeignConfigError(problems);

    const children = (types as Class[]).map((type) => {
      if (!childModules.has(type)) childModules.set(type, createChildModule(type));
      return childModules.get(type)!;
    });
    return { module, imports: children, exports: children };
  }
}
