export { RedisStore } from './redis/redis-store.js';
