import { name } from './leaf.js';
import * as again from '__ORIGIN__/files/modules/leaf.js';
export * from '../modules/leaf.js';

window.staticModule = [name, again.name, location.origin];
