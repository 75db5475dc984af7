import mapped from 'mapped';
import { name } from 'folder/leaf.js';

window.mappedModules = [mapped, name];
