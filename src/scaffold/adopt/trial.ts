// Opens a moved front end as the doctor does. What it asks for at run time, which no reading of an
// obfuscated script would show, goes back into the settings.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { loadConfig } from '../../config/load.js';
import { smokeTest, type SmokeTest } from '../../diagnose/smoke-test.js';
import { UserError } from '../../errors.js';
import { startServer } from '../../server/app.js';
import { createLogger } from '../../server/log.js';
import { progress, type NextSteps } from '../report.js';
import { missingPaths } from './advice.js';
import type { Adopted } from './index.js';
import { pathOf, type Request } from './requests.js';

/** A script that was missing may ask for another, and that one for a relay. */
const MAX_ROUNDS = 5;

export interface Trial extends Pick<SmokeTest, 'proxied' | 'problem'> {
  adopted: Adopted;
}

interface TrialOptions {
  check?: boolean;
  /** Writes the project anew. */
  rewrite(adopted: Adopted): Promise<unknown>;
}

/** The server is this process's own, so that nothing in the project's folder runs outside the browser. */
async function visit(dir: string): Promise<Omit<Trial, 'adopted'> & { seen: Request[] }> {
  let server;
  try {
    const config = loadConfig({ dir, env: {}, settings: { port: 0, host: '127.0.0.1' } });
    server = await startServer(config, createLogger('error', { write: () => {} }));
    const { proxied, problem, notFound, relays } = await smokeTest({ target: server.url });
    const { port } = server;
    const asked = [
      ...notFound.map(
        (url) =>
          ({
            url,
            kind: /\.m?js$/.test(url) ? 'script' : /\.(?!html?$)\w+$/.test(url) ? 'file' : 'page',
          }) as const,
      ),
      ...relays
        .filter(({ url, spoke }) => !spoke && Number(new URL(url).port) === port)
        .map(({ url, kind }) => ({ url: new URL(url).pathname.replace(/\bv[123]\/$/, ''), kind })),
    ];
    const seen = asked.map(({ url, kind }) => ({
      path: pathOf(url) ?? url,
      kind,
      by: 'asked for in the browser',
    }));
    return { proxied, problem, seen };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { proxied: false, problem: `${error.message} ${error.fix}`, seen: [] };
  } finally {
    await server?.close();
  }
}

const essenceOf = ({ settings, packages, files }: Adopted): unknown => [settings, packages, files.size];

export async function tryOut(dir: string, first: Adopted, options: TrialOptions): Promise<Trial> {
  for (let adopted = first, round = 1; ; round++) {
    if (options.check === false) return { adopted, proxied: undefined, problem: '--no-check was given' };
    if (Object.keys(adopted.packages).some((name) => !existsSync(join(dir, 'node_modules', name))))
      return { adopted, proxied: undefined, problem: 'its own packages are not installed' };
    progress(round === 1 ? 'Opening it in a browser' : 'Opening it again, with what it asked for');
    const { seen, ...outcome } = await visit(dir);
    if (seen.length === 0 || round === MAX_ROUNDS) return { adopted, ...outcome };
    const revised = await adopted.revise(seen);
    if (isDeepStrictEqual(essenceOf(revised), essenceOf(adopted))) return { adopted: revised, ...outcome };
    await options.rewrite((adopted = revised));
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
      ? ['no page was proxied through it', 'What the browser found', 'For the cause and its fix']
      : ['it was not tried in a browser', 'Why it was not tried', 'To try it'];
  const why = [
    problem ?? 'The page gave no sign of opening a URL.',
    `${advice}, run "npm run doctor" in the project.`,
  ];
  return { headline: `${made}, but ${outcome}.`, isSound: false, steps: [[heading, why], ...steps] };
}
