export type { Settings } from './config/schema.js';
