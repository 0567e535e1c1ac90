import type { Registries } from '../discovery/registries.js';
import type { Resources } from '../call/resources.js';
import type { Class } from '../contract/metadata.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Layer } from '../settings/assignment.js';
import type { Owner } from '../settings/component.js';
import type { Watch } from '../telemetry/call-report.js';
import type { FeignLogger } from '../telemetry/logger.js';
import type { MockNetwork } from '../transport/connections.js';

/** All that a client is compiled from. */
export interface ClientDefinition {
  readonly type: Class;
  readonly name: string;
  readonly contextId: string;
  /** What `create` has named it. It is then the contextId too. */
  readonly id?: string;
  /** The contextId of its class. Metrics go by this, since there may be any number of ids. */
  readonly declaredId: string;
  /** It shares its state with the other registered classes of its contextId. One made at run time has its own. */
  readonly isRegistered?: boolean;
  /** From low to high. */
  readonly layers: readonly Layer[];
  /** Those of the layers that other clients have too, whose `methods` need not be this client's. */
  readonly sharedLayers: readonly Layer[];
  /** Those of the layers that were given to `create` or to the builder, and so are this one client's. */
  readonly runTimeLayers: readonly Layer[];
  /** The problems that are an unset placeholder, each with the name of its setting. */
  readonly unresolved: ReadonlyMap<string, string>;
  readonly fallback: FallbackFactory<object> | undefined;
  readonly registries: Registries;
  /** For messages: the files that were read, or where they were looked for. */
  readonly sources?: string;
  readonly resources: Resources;
  /** Unless the settings name another. */
  readonly logger: FeignLogger;
  readonly watch?: Watch;
  readonly mock?: MockNetwork;
  /** Whether a placeholder of the text leads to a value that may be a secret. */
  readonly holdsSecret?: (text: string) => boolean;
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** The instance of a component's class. */
  create(this: void, type: Class, owner: Owner): object;
}
