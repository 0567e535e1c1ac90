import { availableParallelism } from 'node:os';

export const shared = {
  testEnvironment: 'node',
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['ts-jest', { useESM: true }] },
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  moduleNameMapper: {
    // Fastify's middie requires an ESM-only release of this, which Jest can do only on Node 24.9 and later.
    '^path-to-regexp$': '<rootDir>/node_modules/path-to-regexp',
    '^#feign/(.+)\\.js$': '<rootDir>/libs/feign/src/$1.ts',
    '^nestjs-feign$': '<rootDir>/libs/feign/src/index.ts',
    '^nestjs-feign/(.+)$': '<rootDir>/libs/feign/src/integrations/$1/index.ts',
    '^(\\.{1,2}/.+)\\.js$': ['$1.js', '$1.ts'],
  },
};

export default {
  testTimeout: 30_000,
  // Many tests wait for timers and sockets, so two workers pay even on two cores.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  // Each test file leaves an `AsyncLocalStorage` behind, and those slow down every promise. A new worker has none.
  workerIdleMemoryLimit: '500MB',
  globalSetup: '<rootDir>/test/support/global-setup.js',
  projects: [{ ...shared, displayName: 'main', testMatch: ['<rootDir>/{libs,test}/**/*.spec.ts'] }],
};
