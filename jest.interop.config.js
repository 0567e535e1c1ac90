import base, { shared } from './jest.config.js';

export default {
  ...base,
  globalSetup: '<rootDir>/scripts/build-if-stale.js',
  projects: [{ ...shared, displayName: 'interop', testMatch: ['<rootDir>/test/interop/*.interop.ts'] }],
};
