// `proxyctl/worker.js`: the service worker of the engines that have one on the proxy's own origin.
import { createScramjet } from './scramjet/worker.js';
import { serve } from './service-worker/worker/main.js';
import { scope } from './service-worker/worker/types.js';
import { createUltraviolet } from './ultraviolet/worker.js';

const setup = scope.__proxyctl;
// Read by our patch to the engines' copy of bare-mux.
setup.ownNetwork = !setup.classic;

const isUltraviolet = setup.classic || new URL(location.href).searchParams.get('engine') === 'ultraviolet';
serve(isUltraviolet ? createUltraviolet() : createScramjet());
