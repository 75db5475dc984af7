export type { Settings } from './config/schema.js';
export { attach } from './server/library/attach.js';
export { fastifyProxyctl } from './server/library/plugin.js';
export type { AttachedProxy, ProxyOptions } from './server/library/types.js';
