export { registerFeignMetrics } from './prometheus/register-metrics.js';
