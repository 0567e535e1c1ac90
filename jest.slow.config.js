import base, { shared } from './jest.config.js';

export default {
  ...base,
  globalSetup: '<rootDir>/scripts/build-if-stale.js',
  projects: [{ ...shared, displayName: 'slow', testMatch: ['<rootDir>/test/**/*.slow.ts'] }],
};
