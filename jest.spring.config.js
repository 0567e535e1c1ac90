import base, { shared } from './jest.config.js';

export default {
  ...base,
  globalSetup: '<rootDir>/scripts/build-if-stale.js',
  // A JVM takes long to start, and longer beside another.
  testTimeout: 180_000,
  maxWorkers: 1,
  projects: [{ ...shared, displayName: 'spring', testMatch: ['<rootDir>/test/spring/*.spring.ts'] }],
};
