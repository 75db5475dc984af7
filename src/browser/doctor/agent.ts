// What `proxyctl doctor` puts into each document of the browser that it drives. It is never served.
import * as box from './address-box.js';
import * as mux from './mux.js';
import { spy } from './spy.js';
import * as stock from './stock.js';
import { runTrial } from './trial.js';
import { awaitsReady, isWaiting } from './waits.js';

Object.defineProperty(globalThis, '__proxyctlDoctor', {
  value: { ...box, ...mux, ...stock, spy, runTrial, awaitsReady, isWaiting },
  configurable: true,
});
