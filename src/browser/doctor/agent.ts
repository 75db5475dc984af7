// What the driver puts into each document and service worker of a site. It is never served.
import * as box from './address-box.js';
import { globalConfigs } from './engines.js';
import * as mux from './mux.js';
import { spy } from './spy.js';
import * as stock from './stock.js';
import { runTrial } from './trial.js';
import { awaitsReady, isWaiting } from './waits.js';

Object.defineProperty(globalThis, '__proxyctlDoctor', {
  value: { ...box, ...mux, ...stock, spy, globalConfigs, runTrial, awaitsReady, isWaiting },
  configurable: true,
});
