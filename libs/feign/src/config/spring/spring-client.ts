/** The names by which Spring's keys may refer to a client, or to one of its methods. */
export interface SpringClient {
  readonly name: string;
  readonly contextId: string;
  readonly className: string;
  readonly methods: readonly string[];
}

/** A client whose own settings are known. Its `name` is that of the service that it calls. */
export interface ConfiguredClient extends SpringClient {
  /** True if the client balances over the instances of a service, instead of calling a fixed URL or target. */
  readonly isBalanced: boolean;
  /** True if the keys that are meant for all clients apply to this one. */
  readonly inheritsDefaults: boolean;
}
