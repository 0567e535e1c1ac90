export { FeignDashboardModule, type FeignDashboardOptions } from './feign-dashboard.module.js';
