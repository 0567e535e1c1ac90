import base, { shared } from './jest.config.js';

export default {
  ...base,
  // Compilers and soaks take several times as long on a busy machine.
  testTimeout: 120_000,
  globalSetup: '<rootDir>/scripts/build-if-stale.js',
  projects: [
    { ...shared, displayName: 'slow', testMatch: ['<rootDir>/test/**/*.slow.ts'] },
    {
      ...shared,
      displayName: 'opossum-10',
      testMatch: ['<rootDir>/test/resilience/{guards,opossum}.spec.ts', '<rootDir>/test/testing/fake-timers.spec.ts'],
      moduleNameMapper: { '^opossum$': 'opossum-10', ...shared.moduleNameMapper },
    },
  ],
};
