import type { Source } from '../read.js';
import { App } from './app.js';
import { entriesOf } from './modules.js';

export interface OldServer {
  entry: string;
  app: App;
}

/** Finds a project's Node server, and traces its start from the source. */
export async function readServer(source: Source): Promise<OldServer | undefined> {
  for (const entry of entriesOf(source)) {
    const app = new App(source);
    await app.modules.parse(entry);
    app.modules.load(entry);
    if (app.isServer) return { entry, app };
  }
  return undefined;
}
