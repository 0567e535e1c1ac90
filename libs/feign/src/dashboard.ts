export { FeignDashboardModule, type FeignDashboardOptions } from './dashboard/feign-dashboard.module.js';
