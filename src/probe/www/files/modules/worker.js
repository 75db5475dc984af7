import { name } from './leaf.js';

self.onmessage = () => self.postMessage({ value: [name, location.origin] });
