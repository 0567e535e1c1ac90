import type { Target } from '../balancing/address.js';
import { Resources } from '../call/resources.js';
import { type ClientSettings, layerFromCode } from '../client/client-settings.js';
import {
  configure,
  type DeclaredFallback,
  decoratorLayers,
  fallbackOf,
  layerOfConfiguration,
  namesOf,
  ownConfigurations,
  toFallbackFactory,
} from '../client/declaration.js';
import type { ClientDefinition } from '../client/definition.js';
import { LiveClient, liveClientOf } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, problemsOf } from '../http/errors.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { isClass } from '../settings/component.js';
import type { Component } from '../settings/kinds.js';
import { readEnvironment } from '../sources/objects.js';
import { Placeholders } from '../sources/placeholders.js';
import { parseDuration } from '../text/units.js';

type Setting<Name extends keyof ClientSettings> = NonNullable<ClientSettings[Name]>;

type CreateInstance = (type: Class) => object;

/**
 * Returns a function that makes one instance of each class. It refuses constructor parameters, which only Nest can
 * inject.
 */
function classCreator(): CreateInstance {
  const instances = new Map<Class, object>();
  return (type) => {
    const hasConstructorParameters = type.length > 0;
    if (hasConstructorParameters) {
      throw new Error(`${type.name} has constructor parameters, which only FeignModule can inject. Pass an instance`);
    }
    if (!instances.has(type)) instances.set(type, Reflect.construct(type, []) as object);
    return instances.get(type)!;
  };
}

/** The settings of the configurations that the class's `@FeignClient` lists. */
function configurationLayers(type: Class, binding: Binding, create: CreateInstance): Layer[] {
  const { problems } = binding;
  const layers: Layer[] = [];
  for (const configuration of ownConfigurations(type, problems)) {
    const source = isClass(configuration) ? configuration.name : `the configuration of ${type.name}`;
    let settings: unknown;
    try {
      settings = configure(configuration, create);
    } catch (error) {
      problems.push(...problemsOf(error, type.name));
    }
    if (settings instanceof Promise) {
      problems.push(`${source}: only FeignModule can wait for an async configure(). Pass its result to the builder.`);
    } else {
      layers.push(layerOfConfiguration(configuration, settings ?? {}, source, 'client', binding));
    }
  }
  return layers;
}

function addressSettings(urlOrTarget: string | URL | Component<Target> | undefined): ClientSettings {
  if (typeof urlOrTarget === 'string' || urlOrTarget instanceof URL) return { url: String(urlOrTarget) };
  return urlOrTarget ? { target: urlOrTarget } : {};
}

/** Builds clients without Nest's container. It reads no files; placeholders come from the environment. */
export class FeignBuilder {
  readonly #settings: ClientSettings[] = [];
  #fallback: DeclaredFallback | undefined;

  /** Adds settings. They win over those of the class's decorators, and later ones over earlier ones. */
  configure(settings: ClientSettings): this {
    this.#settings.push(settings);
    return this;
  }

  encoder(encoder: Setting<'encoder'>): this {
    return this.configure({ encoder });
  }

  decoder(decoder: Setting<'decoder'>): this {
    return this.configure({ decoder });
  }

  errorDecoder(errorDecoder: Setting<'errorDecoder'>): this {
    return this.configure({ errorDecoder });
  }

  contract(contract: Setting<'contract'>): this {
    return this.configure({ contract });
  }

  requestInterceptor(interceptor: Setting<'requestInterceptors'>[number]): this {
    return this.configure({ requestInterceptors: [interceptor] });
  }

  responseInterceptor(interceptor: Setting<'responseInterceptors'>[number]): this {
    return this.configure({ responseInterceptors: [interceptor] });
  }

  /** Answers failed calls, in place of the decorator's fallback. */
  fallback(fallback: Component<object>): this {
    this.#fallback = { given: fallback, isFactory: false };
    return this;
  }

  /** Like `fallback`, but the factory makes the fallback from the cause of each failure. */
  fallbackFactory(factory: Component<FallbackFactory<object>>): this {
    this.#fallback = { given: factory, isFactory: true };
    return this;
  }

  /** Makes a client, or throws a `FeignConfigError` with all that is wrong. */
  target<T extends object>(type: Class<T>, urlOrTarget?: string | URL | Component<Target>): T {
    const problems: string[] = [];
    const unresolved = new Map<string, string>();
    const { resolve, placeholdersOf } = new Placeholders([readEnvironment()]);
    const binding: Binding = {
      components: {},
      problems,
      unresolved,
      resolve,
      placeholdersOf,
      warn: (line) => console.warn(line),
    };
    const create = classCreator();

    const configured = configurationLayers(type, binding, create);
    const declared = decoratorLayers(type, binding, { ignoresUrl: urlOrTarget !== undefined });
    const runTimeLayers = [...this.#settings, addressSettings(urlOrTarget)].map((settings) =>
      layerFromCode(settings, `the builder of ${type.name}`, 'client', binding, 'in-address-and-headers'),
    );
    const fallback = this.#createFallback(type, problems, create);
    const { name, contextId } = namesOf(type, binding);

    const definition: ClientDefinition = {
      type,
      name,
      contextId,
      declaredId: contextId,
      // A later layer wins over an earlier one.
      layers: [...configured, ...declared, ...runTimeLayers],
      sharedLayers: [],
      runTimeLayers,
      unresolved,
      fallback,
      registries: { settings: {}, automatic: [] },
      resources: new Resources(),
      logger: console,
      resolve,
      placeholdersOf,
      create,
    };
    const client = new LiveClient(type);
    const compiled = client.compile(definition, problems);
    if (problems.length > 0) throw new FeignConfigError(problems);
    client.commit(compiled);
    return client.instance as T;
  }

  #createFallback(type: Class, problems: string[], create: CreateInstance): FallbackFactory<object> | undefined {
    const declared = this.#fallback ?? fallbackOf(type, problems);
    if (!declared?.given) return undefined;
    try {
      const instance = isClass(declared.given) ? create(declared.given) : declared.given;
      return toFallbackFactory(instance, declared);
    } catch (error) {
      problems.push(...problemsOf(error, type.name));
      return undefined;
    }
  }
}

/** Clients without Nest's container. */
export const Feign = {
  builder: (): FeignBuilder => new FeignBuilder(),

  /**
   * Closes a client of the builder or of `FeignContext.create`. New calls fail at once. Calls in flight may finish for
   * as long as `wait`, which is milliseconds or text such as `5s`, and are then ended.
   */
  async close(client: object, options: { wait?: number | string } = {}): Promise<void> {
    const live = liveClientOf(client);
    if (!live) throw new TypeError('Feign.close() takes a client that nestjs-feign has built');
    // In `clients.map(Feign.close)`, the options are an index. A number has no `wait`, so the default applies.
    const wait = parseDuration(String(options?.wait ?? 0));
    // Text that is not a duration gives NaN, which fails this comparison.
    const isDuration = wait >= 0;
    if (!isDuration) throw new TypeError("The wait of Feign.close() must be a duration, such as 500 or '5s'");
    await live.close(wait);
  },
};
