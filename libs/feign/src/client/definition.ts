import type { Registries } from '../discovery/registries.js';
import type { Resources } from '../call/resources.js';
import type { Class } from '../contract/metadata.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Binding, Layer } from '../settings/assignment.js';
import type { Owner } from '../settings/component.js';
import type { Watch } from '../telemetry/call-report.js';
import type { FeignLogger } from '../telemetry/logger.js';
import type { MockNetwork } from '../transport/connections.js';

/** All that a client is compiled from. */
export interface ClientDefinition {
  readonly type: Class;
  readonly name: string;
  readonly contextId: string;
  /** The id of a client that `FeignContext.create` has made. It is also that client's `contextId`. */
  readonly id?: string;
  /** The contextId that the class declares. Metrics are labelled with it, since the values of `id` are unbounded. */
  readonly declaredId: string;
  /**
   * Whether a module registers the client. Only then does it share its state with the other classes of its contextId.
   */
  readonly isRegistered?: boolean;
  /** Its settings, from the lowest precedence to the highest. */
  readonly layers: readonly Layer[];
  /** The layers that other clients have too. They may name methods that this client lacks. */
  readonly sharedLayers: readonly Layer[];
  /** The layers from `defaultConfiguration` and from the default block. */
  readonly defaultLayers?: readonly Layer[];
  /** The layers that were given to `create` or to the builder. */
  readonly runTimeLayers: readonly Layer[];
  /** The problems that are caused by an unset placeholder, each with the name of its setting. */
  readonly unresolved: ReadonlyMap<string, string>;
  readonly fallback: FallbackFactory<object> | undefined;
  readonly registries: Registries;
  /** The version of each file of a key or a certificate that the settings name, by its path. */
  readonly keyFiles?: ReadonlyMap<string, string>;
  /** Text that is added to the error of a client without a URL. It has the likely causes, and the files that were read. */
  readonly missingUrlHint?: string;
  readonly resources: Resources;
  /** The logger to use unless the settings name another. */
  readonly logger: FeignLogger;
  readonly watch?: Watch;
  readonly mock?: MockNetwork;
  /** Lists the placeholders that a text uses, with their values. */
  readonly placeholdersOf: Binding['placeholdersOf'];
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** The instance of a component's class. */
  create(this: void, type: Class, owner: Owner): object;
}
