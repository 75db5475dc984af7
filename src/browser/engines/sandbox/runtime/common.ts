import { installEventSource } from '../../../runtime/event-source.js';
import { defineGlobal } from '../../../runtime/hook.js';
import { installRandomUuid } from './apis/crypto.js';
import { installFetch } from './apis/fetch.js';
import { installFontFace } from './apis/font-face.js';
import { installIndexedDb } from './apis/indexed-db.js';
import { removeUnavailable } from './apis/unavailable.js';
import { installSockets } from './apis/websocket.js';
import { installWorkers } from './apis/workers.js';
import { installXhr } from './apis/xhr.js';
import { here } from './context.js';
import { installCode } from './code.js';
import { importModule, metaFor } from './modules.js';

/** What documents and workers both have. */
export function installCommon(): void {
  removeUnavailable();
  defineGlobal('origin', here.origin);
  installCode({
    import: (base, _, specifier, options) => importModule(base, specifier, options),
    meta: (_, url) => metaFor(url),
  });
  installFetch();
  installXhr();
  installSockets();
  installEventSource(globalThis, () => here.base());
  installWorkers();
  installIndexedDb();
  installFontFace();
  installRandomUuid();
}
