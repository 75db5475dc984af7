// Runs in a worker thread, so that parsing a large script does not stall every other connection.
import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../../errors.js';
import { rewriteScript } from '../../../protocol/session-script.js';

parentPort?.on('message', (source: string) => {
  try {
    parentPort?.postMessage(rewriteScript(source));
  } catch (error) {
    parentPort?.postMessage(messageOf(error));
  }
});
