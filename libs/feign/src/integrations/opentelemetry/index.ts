export { instrumentFeign } from './instrumentation.js';
