import type { Redactor } from '../http/redactor.js';
import type { EventSource, SafeLogger } from './method-setup.js';
import { identityOf, type ResourceClass, type Resources } from './resources.js';

/** What kept state needs to write log lines and events. It comes from the first method that asks for the state. */
export interface Reporter {
  readonly source: EventSource;
  /** The id that `FeignContext.create` has given the client, if any. */
  readonly tenantId: string | undefined;
  readonly logger: SafeLogger;
  readonly redactor: Redactor;
}

type StateClass<Options, State> = ResourceClass<Options, Reporter, State>;

/** The options with which some state of a client was first made. */
class FirstOptions {
  value: object | undefined;
}

/**
 * Gives one method's stages the state that must outlive a reload, such as a circuit or a pool. The state is made by
 * `new type(options, reporter)`, and is used again for as long as the options are equal. A class can see no setting
 * but its options, so a reload cannot miss a change.
 */
export class KeptState {
  /**
   * @param clientKey Sets the client apart from others, and is the same after a reload.
   * @param isSetOnMethod Whether this method has a setting of its own under that name.
   */
  constructor(
    private readonly resources: Resources,
    private readonly clientKey: unknown,
    private readonly clientType: object,
    private readonly reporter: Reporter,
    private readonly isSetOnMethod: (setting: string) => boolean,
  ) {}

  /** State of this method alone. */
  forMethod<Options extends object, State extends object>(type: StateClass<Options, State>, options: Options): State {
    return this.resources.get(type, options, this.reporter, [this.clientKey, this.reporter.source.methodKey]);
  }

  /**
   * State that the client's methods share.
   * @param setting A method that has this setting itself gets state of its own.
   */
  forClient<Options extends object, State extends object>(
    type: StateClass<Options, State>,
    options: Options,
    setting?: string,
  ): State {
    if (setting !== undefined && this.isSetOnMethod(setting)) return this.forMethod(type, options);
    return this.resources.get(type, options, this.reporter, [this.clientKey]);
  }

  /**
   * Like `forClient`, but other options do not replace the state: its `adjust` is given them. That suits a limit, which
   * must go on counting the calls from before a reload.
   */
  adjustedOnReload<Options extends object, State extends { adjust(options: Options): void }>(
    type: StateClass<Options, State>,
    options: Options,
    setting: string,
  ): State {
    // The state is found by its first options, so two classes under one contextId share it only if they began alike.
    const firstOptions = this.forClient(FirstOptions, { type, clientType: this.clientType }, setting);
    firstOptions.value ??= options;
    const state = this.forClient(type, firstOptions.value as Options, setting);
    this.resources.onCommit(() => state.adjust(options));
    return state;
  }

  /** State that the client's methods share, and that the next reload replaces whatever its options. */
  untilReload<Options extends object, State extends object>(type: StateClass<Options, State>, options: Options): State {
    return this.resources.get(type, options, this.reporter, identityOf(this.resources));
  }

  /** State that all clients of the application share. */
  forApplication<Options extends object, State extends object>(
    type: StateClass<Options, State>,
    options: Options,
  ): State {
    return this.resources.get(type, options, this.reporter);
  }
}
