import base, { shared } from './jest.config.js';

export default {
  ...base,
  projects: [{ ...shared, displayName: 'interop', testMatch: ['<rootDir>/test/interop/*.interop.ts'] }],
};
