import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import processOnSpawn from 'process-on-spawn';
import { until } from './server.js';

// tap puts its loader into every child process, which doubles the start-up and is not how users run them.
processOnSpawn.removeAllListeners();

export const repoRoot = fileURLToPath(new URL('../..', import.meta.url));

/** This process's environment, without tap's loaders and without settings that would leak into a command. */
export function cleanEnv(extra = {}) {
  const kept = Object.entries(process.env).filter(
    ([name]) =>
      !/^(NODE_OPTIONS|PORT|HOST|PROXYCTL_PASSWORD|DEVELOPMENT|FORCE_COLOR|_?TAP.*|npm_(?!config_).*)$/.test(
        name,
      ),
  );
  return { ...Object.fromEntries(kept), ...extra };
}

/** Starts a program. `output` grows as it prints; `done` gives `{ code, signal, stdout, stderr }`. */
export function start(command, args, { env, input = '', ...options } = {}) {
  const child = spawn(command, args, { ...options, env: cleanEnv(env) });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const done = new Promise((resolve, reject) => {
    child.once('error', reject).once('close', (code, signal) => resolve({ code, signal, ...output }));
  });
  return { child, output, done };
}

export function startCli(args, { bin = 'proxyctl', ...options } = {}) {
  return start(process.execPath, [`${repoRoot}bin/${bin}.js`, ...args], options);
}

/** Runs the real command to its end. */
export function cli(args, options) {
  return startCli(args, options).done;
}

/** Waits for a started server to print its URL, and stops it with the test. */
export async function listening(t, running) {
  t.teardown(async () => {
    running.child.kill();
    await running.done;
  });
  const url = await until(() => {
    if (running.child.exitCode !== null) throw new Error(`The server ended: ${running.output.stderr}`);
    return /https?:\/\/localhost:\d+\S*(?=\s)/.exec(running.output.stdout)?.[0];
  }, 'the server to listen');
  return { ...running, url: new URL(url).href, port: Number(new URL(url).port) };
}

/** `proxyctl serve` in a process of its own, on a free port. */
export function serveCli(t, args = [], options = {}) {
  return listening(t, startCli(['serve', '--port', '0', ...args], options));
}
