export { configServer } from './cloud/config-server.js';
export { nacosConfig } from './cloud/nacos-config.js';
export { FeignRegistration, type RegistrationOptions } from './cloud/feign-registration.js';
export { FeignRegistrationModule } from './cloud/feign-registration.module.js';
