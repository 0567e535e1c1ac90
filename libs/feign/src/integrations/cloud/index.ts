export { configServer } from './config-server.js';
export { nacosConfig } from './nacos-config.js';
export { FeignRegistration, type RegistrationOptions } from './feign-registration.js';
export { FeignRegistrationModule } from './feign-registration.module.js';
