// Runs in the frame and in its workers, before any of the page's code. It keeps pages working; it is not what
// keeps them in. The sandbox, its content security policy and the host do that.
import type { PageStart, WorkerStart } from '../messages.js';
import { connect } from './context.js';

export async function start(port: MessagePort, settings: PageStart | WorkerStart): Promise<void> {
  connect(port, settings);
  // Both are in this bundle. The import only puts off code that needs a document, or a worker.
  if ('frame' in settings) (await import('./page.js')).startPage(settings);
  else await (await import('./worker.js')).startWorker(settings);
}
