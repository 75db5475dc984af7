import type { Config } from '../../config/schema.js';
import { createLogger } from '../../server/log.js';
import { Sessions } from '../../server/sessions/sessions.js';
import { openStore } from '../../server/sessions/store/index.js';

/** From the project's own store, whether or not its server runs. Undefined if the store has none or is down. */
export async function storedDictionary(config: Config, id: string): Promise<string | null | undefined> {
  const sessions = new Sessions(await openStore(config), config.sessions, createLogger('disabled'));
  const session = await sessions.get(id, 'session').catch(() => undefined);
  sessions.close();
  return session?.dictionary;
}
