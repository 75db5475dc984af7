import { failure } from '../../transports/failures.js';
import { scope, type MendedEngine, type WorkerEngine } from '../../worker/types.js';
import { installScramjetRewriters } from '../scramjet-rewriters.js';
import { mendHttp, withRequest } from './http.js';

// Before the engine's bundle runs, which is when it looks for them.
installScramjetRewriters(scope.__proxyctl);

/** Wraps the engine with what it gets wrong by itself. */
export function mendScramjet(engine: WorkerEngine): MendedEngine {
  const respond: WorkerEngine['respond'] = async (event, send) => {
    const { url, mode } = event.request;
    // It refuses these too, but as a fault of its own.
    if (mode === 'navigate' && engine.decode(url).startsWith(`${location.origin}/`))
      throw failure('own-address', location.host);
    // It would take a GET form's fields for its own parameters, drop repeated ones, and keep the old query.
    const hasForm = mode === 'navigate' && /^[^#]*\?/.test(url);
    return engine.respond(
      hasForm ? withRequest(event, { url: engine.encode(engine.decode(url)) }) : event,
      send,
    );
  };
  return mendHttp(
    'scramjet',
    { ...engine, respond },
    /<script src="[^"]*"><\/script><script src="[^"]*"><\/script><script src="data:/,
  );
}
