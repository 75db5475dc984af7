import { setTimeout as sleep } from 'node:timers/promises';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import type { StoreFacts } from '../../server/sessions/examine.js';
import { isLoopback } from '../../client/urls.js';
import { readProject, tryPort } from './project.js';
import type { Run } from './run.js';
import { startProject } from './start.js';

/** Reads a project and starts it. Gives its URL, if it came to listen. */
export async function gatherFolder(
  run: Run,
  dir: string,
  env: NodeJS.ProcessEnv,
  onSpawn: () => void,
): Promise<string | undefined> {
  const { facts, http } = run;
  const project = (facts.project = readProject(dir, env));
  const { config } = project;
  if (project.unreadable || (project.serveFlags && !config)) return undefined;

  if (config && project.serveFlags) {
    const bound = await tryPort(config.port, config.host);
    facts.port = { number: config.port, error: typeof bound === 'string' ? bound : undefined };
    if (bound === 'EADDRINUSE') {
      const host =
        isLoopback(config.host) || /^(0\.0\.0\.0|::)$/.test(config.host) ? 'localhost' : config.host;
      const got = await http.get(`http://${host}:${config.port}${config.basePath}${MANIFEST_PATH}`, {
        anonymous: true,
        follow: false,
      });
      facts.port.ours = got.ok && /"name":\s*"proxyctl"/.test(got.response.body);
    }
  }
  // Before the server starts, since it sets damaged sessions aside.
  if (
    config &&
    run.wants('sessions') &&
    (config.sessions.enabled || project.serveFlags?.includes('--sessions'))
  ) {
    const { examineStore } = await import('../../server/sessions/examine.js');
    const location = config.sessions.store.replace(/\/\/.*@/, '//');
    const kind = location.includes('://') ? 'redis' : 'files';
    const silent: StoreFacts = {
      kind,
      location,
      error: 'no response in time',
      sessions: 0,
      exposed: [],
      damaged: [],
      setAside: [],
      newer: 0,
    };
    facts.store = await Promise.race([examineStore(config), sleep(http.timeout, silent, { ref: false })]);
  }

  run.step('Starting the project');
  const start = (facts.start = await startProject(project, env, run.after(2 / 3), (stop) => {
    run.defer(stop);
    onSpawn();
  }));
  return start.url;
}
