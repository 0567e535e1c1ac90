import type { Target } from '../balancing/address.js';
import { Resources } from '../call/resources.js';
import { type ClientSettings, layerFromCode } from '../client/client-settings.js';
import {
  configure,
  decoratorLayers,
  fallbackOf,
  namesOf,
  ownConfigurations,
  toFallbackFactory,
} from '../client/declaration.js';
import { LiveClient, liveClientOf } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, problemsOf } from '../http/errors.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Binding } from '../settings/assignment.js';
import { isClass } from '../settings/component.js';
import type { Component } from '../settings/kinds.js';
import { readEnvironment } from '../sources/objects.js';
import { Placeholders } from '../sources/placeholders.js';
import { parseDuration } from '../text/units.js';

type Setting<Name extends keyof ClientSettings> = NonNullable<ClientSettings[Name]>;

/** Creates each class once. Without a container there is nothing to inject. */
function classCreator(): (type: Class) => object {
  const instances = new Map<Class, object>();
  return (type) => {
    if (type.length > 0) {
      throw new Error(`${type.name} has constructor parameters, which only FeignModule can inject. Pass an instance`);
    }
    if (!instances.has(type)) instances.set(type, Reflect.construct(type, []) as object);
    return instances.get(type)!;
  };
}

/** Builds clients without Nest's container. It reads no files; placeholders come from the environment. */
export class FeignBuilder {
  readonly #settings: ClientSettings[] = [];
  #fallback: { given: object; isFactory: boolean } | undefined;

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

  /** As `fallback`, with the cause of each failure at hand. */
  fallbackFactory(factory: Component<FallbackFactory<object>>): this {
    this.#fallback = { given: factory, isFactory: true };
    return this;
  }

  /** Makes a client, or throws a `FeignConfigError` with all that is wrong. */
  target<T extends object>(type: Class<T>, urlOrTarget?: string | URL | Component<Target>): T {
    const problems: string[] = [];
    const { resolve } = new Placeholders([readEnvironment()]);
    const unresolved = new Map<string, string>();
    const binding: Binding = { components: {}, problems, unresolved, resolve };
    const create = classCreator();
    const guarded = <R>(work: () => R): R | undefined => {
      try {
        return work();
      } catch (error) {
        problems.push(...problemsOf(error, type.name));
        return undefined;
      }
    };

    const configured = ownConfigurations(type, problems).map((configuration) => {
      const source = isClass(configuration) ? configuration.name : `the configuration of ${type.name}`;
      const settings = guarded(() => configure(configuration, create)) ?? {};
      if (!(settings instanceof Promise)) return layerFromCode(settings, source, 'client', binding);
      problems.push(`${source}: only FeignModule can wait for an async configure(). Pass its result to the builder.`);
      return [];
    });
    const isUrl = typeof urlOrTarget === 'string' || urlOrTarget instanceof URL;
    const address = isUrl ? { url: String(urlOrTarget) } : urlOrTarget ? { target: urlOrTarget } : {};
    const declared = decoratorLayers(type, binding, urlOrTarget === undefined);
    const runTimeLayers = [...this.#settings, address].map((each) =>
      layerFromCode(each, `the builder of ${type.name}`, 'client', binding),
    );
    const { given, isFactory = false } = this.#fallback ?? fallbackOf(type, problems) ?? {};
    const fallback = given && guarded(() => toFallbackFactory(isClass(given) ? create(given) : given, isFactory));

    const names = namesOf(type, binding);
    const client = new LiveClient(type);
    const compiled = client.compile(
      {
        type,
        ...names,
        declaredId: names.contextId,
        unresolved,
        layers: [...configured, ...declared, ...runTimeLayers],
        sharedLayers: [],
        runTimeLayers,
        fallback,
        registries: { settings: {}, automatic: [] },
        resources: new Resources(),
        logger: console,
        resolve,
        create,
      },
      problems,
    );
    if (problems.length > 0) throw new FeignConfigError(problems);
    client.commit(compiled);
    return client.instance as T;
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
    // It may be handed to `map`, which adds an index.
    const wait = parseDuration(String((Object(options) as typeof options).wait ?? 0));
    if (!(wait >= 0)) throw new TypeError("The wait of Feign.close() must be a duration, such as 500 or '5s'");
    await live.close(wait);
  },
};
