import { Resources } from '../call/resources.js';
import type { CompiledClient } from '../client/compiled-client.js';
import { configurationsOf } from '../client/declaration.js';
import type { ClientDefinition } from '../client/definition.js';
import type { LiveClient } from '../client/live-client.js';
import type { SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Watch } from '../telemetry/call-report.js';
import type { FeignLogger } from '../telemetry/logger.js';
import type { MockNetwork } from '../transport/connections.js';
import { lenientSourcesWarning } from './application-settings.js';
import { Configurations } from './configurations.js';
import type { DefinitionReader } from './definition-reader.js';
import type { StaticOptions } from './feign-module.options.js';

/** A client for the new settings, which is not yet in use. It can be used only if there are no problems. */
export interface Compilation {
  readonly definition: ClientDefinition;
  /** Undefined if the client is up to date with the definition, and so was not compiled again. */
  readonly compiled: CompiledClient | undefined;
  readonly problems: readonly string[];
}

/** Compiles each client of an application from its own definition and from what all of them share. */
export class ClientCompiler {
  /** Says whether the clients record their calls for `status()`. */
  readonly watch: Watch = {};
  #resources = new Resources();
  readonly #defaultConfiguration: Configurations;

  constructor(
    options: StaticOptions,
    private readonly logger: FeignLogger,
    private mock: MockNetwork | undefined,
  ) {
    // `in` tells an absent option from one that is set to undefined. `configurationsOf` reports the latter, since an
    // import cycle is the usual cause.
    const given = 'defaultConfiguration' in options ? options.defaultConfiguration : [];
    const list = (problems: string[]): object[] => configurationsOf(given, 'defaultConfiguration', problems);
    this.#defaultConfiguration = new Configurations(list, 'defaultConfiguration');
  }

  /**
   * Compiles a client. If it has problems that go away without the lenient sources, such as imports, those sources are
   * left out, with a warning.
   */
  async compile(client: LiveClient, reader: DefinitionReader, snapshot: SettingsSnapshot): Promise<Compilation> {
    const full = await this.#compileFrom(client, reader, snapshot);
    if (full.problems.length === 0) return full;

    const strictSnapshot = snapshot.withoutLenient();
    if (!strictSnapshot) return full;
    const strict = await this.#compileFrom(client, reader, strictSnapshot);
    if (strict.problems.length > 0) {
      await strict.compiled?.resources.release();
      return full;
    }
    snapshot.notices.warn(lenientSourcesWarning(reader.type.name, full.problems));
    await full.compiled?.resources.release();
    return strict;
  }

  /** From now on, clients are compiled with this mock, and share no state with any compiled before. */
  startAfresh(mock: MockNetwork): void {
    this.#resources = new Resources();
    this.mock = mock;
  }

  /** Compiles a client again from the settings that it already has. */
  recompile(client: LiveClient): CompiledClient {
    const definition = { ...client.current.definition, resources: this.#resources, mock: this.mock };
    return client.compile(definition, /* problems */ []);
  }

  async #compileFrom(client: LiveClient, reader: DefinitionReader, snapshot: SettingsSnapshot): Promise<Compilation> {
    const problems: string[] = [];
    const ownDefinition = await reader.read(snapshot, this.#defaultConfiguration, problems);
    const shared = { resources: this.#resources, logger: this.logger, watch: this.watch, mock: this.mock };
    const definition = { ...ownDefinition, ...shared };

    if (client.isOpened && client.current.isUpToDateWith(definition)) {
      return {
        definition,
        compiled: undefined,
        problems: client.current.withoutHarmlessProblems(problems, definition),
      };
    }
    return { definition, compiled: client.compile(definition, problems), problems };
  }
}
