export { registerFeignMetrics } from './register-metrics.js';
