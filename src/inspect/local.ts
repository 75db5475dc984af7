import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config } from '../config/schema.js';
import { startServer } from '../server/app.js';
import { createManifest } from '../server/assets/manifest.js';
import { createLogger } from '../server/log.js';
import { described, type Server } from './server.js';

/** Runs a project in this process, on a spare loopback port. Its policy holds, and its stored sessions are left alone. */
export async function startLocal(project: Config, sessions: boolean): Promise<Server> {
  const store = sessions ? mkdtempSync(join(tmpdir(), 'proxyctl-')) : undefined;
  const config: Config = {
    ...project,
    ...{
      host: '127.0.0.1',
      port: 0,
      cert: undefined,
      key: undefined,
      publicUrl: undefined,
      trustProxy: false,
    },
    relayOnly: false,
    metrics: { ...project.metrics, enabled: false },
    sessions: {
      ...project.sessions,
      ...{ enabled: sessions, store: store ?? project.sessions.store, scriptCache: 'memory' },
      ...{ crossDomainPort: undefined, publicCrossDomainPort: undefined },
    },
  };
  const removeStore = (): void => void (store && rmSync(store, { recursive: true, force: true }));
  const running = await startServer(config, createLogger('disabled')).catch((error: unknown) => {
    removeStore();
    throw error;
  });
  return {
    ...described(new URL(running.url), createManifest(config, '')),
    local: true,
    password: config.password,
    close: () => running.close().finally(removeStore),
  };
}
