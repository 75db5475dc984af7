// Opens a moved front end as the doctor does. What it asks for at run time, which no reading of an
// obfuscated script would show, goes back into the settings.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { loadConfig } from '../../config/load.js';
import { smokeTest, type SmokeTest } from '../../diagnose/smoke-test.js';
import { UserError } from '../../errors.js';
import { PROBE_URL } from '../../protocol/names.js';
import { startServer } from '../../server/app.js';
import { createLogger } from '../../server/log.js';
import { progress, type NextSteps } from '../report.js';
import { missingPaths } from './advice.js';
import type { Adopted } from './index.js';
import { pathOf, type Request } from './requests.js';

/** A script that was missing may ask for another, and that one for a relay. */
const MAX_ROUNDS = 6;
const BROWSER = 'asked for in the browser';
const KINDS = { document: 'page', script: 'script', worker: 'script', wasm: 'file', other: 'data' } as const;

export interface Trial extends Pick<SmokeTest, 'proxied' | 'problem'> {
  adopted: Adopted;
}

interface TrialOptions {
  check?: boolean;
  install: boolean;
  /** Writes the project anew, and installs what it has come to need. */
  rewrite(adopted: Adopted): Promise<unknown>;
}

function requestsIn({ notFound, relays }: SmokeTest, site: string): Request[] {
  const files = notFound.map(({ path, kind }) => ({ url: path, kind: KINDS[kind] }));
  const sockets = relays
    .filter(({ url, spoke }) => !spoke && new URL(url).port === new URL(site).port)
    .map(({ url, kind }) => ({ url: new URL(url).pathname, kind }));
  return [...files, ...sockets].map(({ url, kind }) => ({ path: pathOf(url) ?? url, kind, by: BROWSER }));
}

/** The server is this process's own, so that nothing of the project runs outside the browser. */
async function visit(dir: string): Promise<Omit<Trial, 'adopted'> & { seen: Request[] }> {
  // A front end may send what is typed to a search engine. The probe site passes every list.
  const policy = { allow: { hosts: [new URL(PROBE_URL).hostname] } };
  const config = loadConfig({ dir, env: {}, settings: { port: 0, host: '127.0.0.1', policy } });
  const server = await startServer(config, createLogger('error', { write: () => {} }));
  try {
    const test = await smokeTest({ target: server.url });
    return { proxied: test.proxied, problem: test.problem, seen: requestsIn(test, server.url) };
  } finally {
    await server.close();
  }
}

const differ = (a: Adopted, b: Adopted): boolean =>
  !isDeepStrictEqual([a.settings, a.packages, a.files.size], [b.settings, b.packages, b.files.size]);

export async function tryOut(dir: string, adopted: Adopted, options: TrialOptions): Promise<Trial> {
  if (options.check === false) return { adopted, proxied: undefined, problem: '--no-check was given.' };
  try {
    for (let round = 1; ; round++) {
      if (Object.keys(adopted.packages).some((name) => !existsSync(join(dir, 'node_modules', name))))
        return { adopted, proxied: undefined, problem: 'Its own packages are not installed.' };
      progress(round === 1 ? 'Opening it in a browser' : 'Opening it again, with what it lacked');
      const { seen, ...outcome } = await visit(dir);
      if (round === MAX_ROUNDS) return { adopted, ...outcome };
      let revised = await adopted.revise(seen);
      if (!differ(revised, adopted) && outcome.proxied === false && options.install)
        revised = revised.withOwnPackages();
      if (!differ(revised, adopted)) return { adopted: revised, ...outcome };
      await options.rewrite((adopted = revised));
    }
  } catch (error) {
    // The project is made, and is of use even so.
    if (!(error instanceof UserError)) throw error;
    return { adopted, proxied: false, problem: error.message };
  }
}

/** Only a front end that was seen to work gets a tick. */
export function verdictOn(
  dir: string,
  { adopted, proxied, problem }: Trial,
): { headline: string; isSound: boolean; steps: NextSteps } {
  const steps = missingPaths(adopted.missing);
  const made = `Made a proxy in ${dir}`;
  if (proxied)
    return { headline: `${made}. In a browser, a page was proxied through it.`, isSound: true, steps };
  const [outcome, heading, advice] =
    proxied === false
      ? ['no page was proxied through it', 'What went wrong', 'For the cause and its fix']
      : ['it was not tried in a browser', 'Why it was not tried', 'To try it'];
  const why = [
    problem ?? 'The page gave no sign of opening a URL.',
    `${advice}, run "npm run doctor" in the project.`,
  ];
  return { headline: `${made}, but ${outcome}.`, isSound: false, steps: [[heading, why], ...steps] };
}
