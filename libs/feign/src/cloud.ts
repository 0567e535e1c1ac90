export { configServer } from './cloud/config-server.js';
export { nacosConfig } from './cloud/nacos-config.js';
