import type { MockNetwork } from '../transport/connections.js';
import type { ClientCompiler } from './client-compiler.js';
import type { ClientRegistry } from './client-registry.js';
import { FEIGN_MOCK_NETWORK } from './feign-module.options.js';

/** Connects an application to the test kit, if it imports `FeignTestingModule`. */
export class TestKitHook {
  readonly mock: MockNetwork | undefined;

  constructor(injected: { brand?: symbol } | undefined) {
    // `useMocker` of @nestjs/testing injects a mock of its own for every missing provider. Such a mock has no brand.
    this.mock = injected?.brand === FEIGN_MOCK_NETWORK ? (injected as MockNetwork) : undefined;
  }

  /** Under the test kit, no request leaves the process. */
  get isActive(): boolean {
    return this.mock !== undefined;
  }

  /** Makes `FeignMock.reset()` also reset the clients' circuits, caches, tokens and other state. */
  resetClientsOnRequest(registry: ClientRegistry, compiler: ClientCompiler): void {
    const { mock } = this;
    mock?.onReset(() => {
      // The mock's identity is part of each cache key, so with a copy of the mock, even the old entries of an
      // external store are no longer found.
      compiler.startAfresh({ ...mock });
      for (const client of registry.open.keys()) {
        if (!client.isClosing) registry.update(client, compiler.recompile(client));
      }
    });
  }
}
