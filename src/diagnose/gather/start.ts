// Starts a project on a spare port, and ends it again with all that it started.
import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { packageRoot } from '../../package.js';
import { within } from '../../driver/within.js';
import { findMarked, listeningPorts, MARK } from './processes.js';
import { packageDir, readText, tryPort, type Project } from './project.js';

const MAX_OUTPUT = 32 * 1024;
/** A port that nothing names may be a helper's, and the server's own may follow. */
const UNNAMED_MS = 1500;
const WINDOWS = process.platform === 'win32';

export interface Start {
  command: string;
  /** Undefined if it never came to listen. */
  url?: string;
  /** The port that it took in place of the one in `PORT`. */
  fixedPort?: number;
  /** How it ended, if it ended by itself. */
  ended?: string;
  output: string;
}

function accepts(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, 'localhost');
    socket.once('error', () => resolve(false));
    socket.once('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}

function commandOf({ dir, serveFlags, json, entry }: Project): {
  shown: string;
  file: string;
  args: string[];
} {
  if (serveFlags) {
    const bin = join(packageDir(dir, 'proxyctl') ?? packageRoot, 'bin/proxyctl.js');
    // Of two flags with one name, the later counts.
    const args = [bin, 'serve', ...serveFlags, '--port', '0', '--host', '127.0.0.1', '--log-level', 'warn'];
    return { shown: 'proxyctl serve', file: process.execPath, args };
  }
  if (json?.scripts?.start || !entry) return { shown: 'npm start', file: 'npm', args: ['start', '--silent'] };
  return { shown: `node ${entry.file}`, file: process.execPath, args: [entry.file] };
}

/** The ports that a server's source names and that are free, so that whoever answers there later is that server. */
async function freePortsIn(source: string): Promise<number[]> {
  const named = [...source.matchAll(/(?:port|listen)[^\n;]{0,40}?\b(\d{2,5})\b/gi)].map((match) =>
    Number(match[1]),
  );
  const tried = await Promise.all(
    [...new Set(named)]
      .filter((port) => port > 0 && port < 65536)
      .slice(0, 8)
      .map((port) => tryPort(port)),
  );
  return tried.filter((port) => typeof port === 'number');
}

/** Waits for it to listen until the time `until`. What it gives goes on changing while the project runs. */
export async function startProject(
  project: Project,
  env: NodeJS.ProcessEnv,
  until: number,
  onSpawn: (stop: () => Promise<void>) => void,
): Promise<Start> {
  const { dir, serveFlags, entry, json } = project;
  const { shown, file, args } = commandOf(project);
  const fixed = serveFlags
    ? []
    : await freePortsIn(`${json?.scripts?.start}\n${entry && readText(join(dir, entry.file))}`);
  const spare = Number(await tryPort(0));
  const mark = randomUUID();
  const child = spawn(file, args, {
    cwd: dir,
    env: {
      ...env,
      [MARK]: mark,
      PORT: String(spare),
      HOST: '127.0.0.1',
      npm_config_update_notifier: 'false',
    },
    stdio: ['ignore', 'pipe', 'pipe'],
    // A group of its own, since npm does not pass a signal on to the server.
    detached: !WINDOWS,
    shell: WINDOWS && file === 'npm',
  });

  const start: Start = { command: shown, output: '' };
  let stopping = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      start.output = (start.output + stripVTControlCharacters(text)).slice(-MAX_OUTPUT);
    });
  }
  const closed = new Promise<void>((resolve) => {
    const end = (how: string): void => {
      if (!stopping) start.ended = how;
      resolve();
    };
    child.once('error', (error) => end(error.message));
    child.once('close', async (code, signal) => {
      // A script that has detached its server ends well, and leaves it running.
      while (code === 0 && findMarked(mark).length > 0) await sleep(100);
      end(signal ? `signal ${signal}` : `exit code ${code}`);
    });
  });

  const signal = (name: NodeJS.Signals): void => {
    if (WINDOWS) return void spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f']);
    for (const pid of [...(child.pid ? [-child.pid] : []), ...findMarked(mark)]) {
      try {
        process.kill(pid, name);
      } catch {
        // It has ended already.
      }
    }
  };
  const kill = (): void => signal('SIGKILL');
  process.once('exit', kill);
  const stop = async (): Promise<void> => {
    stopping = true;
    signal('SIGTERM');
    await within(1000, closed);
    kill();
    process.off('exit', kill);
    child.stdout.destroy();
    child.stderr.destroy();
  };

  onSpawn(stop);

  let unnamedSince: number | undefined;

  for (; !start.url && !start.ended && !stopping && Date.now() < until; await sleep(serveFlags ? 25 : 60)) {
    const printed = /https?:\/\/(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1?\]):(\d+)[\w/.~-]*(?=[\s"])/.exec(
      start.output,
    );
    if (serveFlags) {
      start.url = printed?.[0];
      continue;
    }
    // Some print their URL before they fail to listen there, where another program then answers.
    const announced = Number(printed?.[1] ?? /\bport:? (\d+)\s/i.exec(start.output)?.[1]);
    const ports = listeningPorts(findMarked(mark));
    if (!ports && announced < 65536 && announced !== spare && !fixed.includes(announced)) {
      await Promise.race([closed, sleep(500)]);
      if (!start.ended && !start.output.includes('EADDRINUSE')) fixed.push(announced);
    }
    // Where the system tells, only a port that the project itself holds is tried.
    const likely = [spare, announced, ...fixed];
    if (
      ports?.length &&
      !likely.some((port) => ports.includes(port)) &&
      (unnamedSince ??= Date.now()) > Date.now() - UNNAMED_MS
    )
      continue;
    for (const port of ports
      ? [...likely.filter((port) => ports.includes(port)), ...ports]
      : [spare, ...fixed]) {
      if (start.url || !(await accepts(port))) continue;
      const { protocol = 'http:', pathname = '/' } =
        printed && Number(printed[1]) === port ? new URL(printed[0]) : {};
      start.url = `${protocol}//localhost:${port}${pathname}`;
      if (port !== spare) start.fixedPort = port;
    }
  }
  return start;
}
