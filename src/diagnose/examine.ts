// One examination: gather, judge, and take the secrets out.
import type { Browser } from 'playwright-core';
import { messageOf } from '../errors.js';
import { groupOf, runChecks, type CheckResult, type Group } from '../protocol/checks.js';
import { findBrowser, launchBrowser } from '../driver/browser.js';
import type { Facts } from './facts.js';
import type { Run } from './gather/run.js';
import { readCall, type Call } from './options.js';
import { createReport } from './report/index.js';
import type { DoctorOptions, DoctorReport } from './types.js';

type Launch = (pins: string[]) => Promise<Browser>;

function browserStarter(
  { browser }: Call,
  facts: Facts,
  defer: Run['defer'],
  launch?: Launch,
): Run['browser'] {
  const path = browser === false ? undefined : (browser ?? findBrowser());
  if (!path)
    facts.noBrowser =
      browser === false
        ? '--no-browser was given'
        : 'no Chrome, Chromium or Edge was found; install one, or name it with --browser';
  const start: Launch = (pins) => {
    const starting = launchBrowser(
      path!,
      pins.length > 0 ? [`--ignore-certificate-errors-spki-list=${pins}`] : [],
    );
    defer(async () => (await starting).close());
    return starting;
  };
  const started = new Map<string, Promise<Browser | undefined>>();
  const startOnce = async (pins: string[]): Promise<Browser | undefined> => {
    try {
      const running = await (launch ?? start)(pins);
      facts.browserVersion = running.version();
      return running;
    } catch (error) {
      facts.noBrowser = `${path} did not start (${messageOf(error).split('\n')[0]})`;
      return undefined;
    }
  };
  return async (pins) => {
    if (path && !started.has(pins.join())) started.set(pins.join(), startOnce(pins));
    return started.get(pins.join());
  };
}

async function gather(call: Call, launch?: Launch): Promise<Facts> {
  const facts: Facts = { relays: {}, destination: call.site?.href };
  const cleanups: (() => unknown)[] = [];
  const defer: Run['defer'] = (cleanup) => void cleanups.push(cleanup);
  const wants: Run['wants'] = (...groups) => groups.some((group) => call.only.includes(group));
  const browser = browserStarter(call, facts, defer, launch);
  const goesOn = call.only.some((group) => group !== 'project' && group !== 'config');
  try {
    const { bearer, Http } = await import('./gather/http.js');
    const http = new Http(call.timeout);
    defer(() => http.close());
    const run: Run = {
      facts,
      http,
      overrides: {},
      site: call.site,
      password: call.password,
      wants,
      step: call.step,
      browser,
      defer,
    };
    const warmUp = (): void => {
      // The browser starts meanwhile, unless it may have to be told of a certificate.
      if (wants('page', 'assets', 'worker', 'transport', 'rewrite') && !call.url?.startsWith('https:'))
        void browser([]);
    };
    if (!call.dir) warmUp();
    // Loading Playwright holds this thread up, so a project is set going first.
    const starting =
      call.dir && (await import('./gather/folder.js')).gatherFolder(run, call.dir, call.env, warmUp);
    // The rest loads while the project starts.
    const [started, { gatherDeployment }] = await Promise.all([starting, import('./gather/deployment.js')]);
    const url = call.url ?? started;
    if (!url || !goesOn) return facts;
    run.overrides = call.overridesFor(url);
    const secret = call.basic ?? (call.password && bearer(call.password));
    if (secret) http.authorize(url, secret);
    await gatherDeployment(run, url);
    return facts;
  } finally {
    await Promise.allSettled(cleanups.map(async (cleanup) => cleanup()));
  }
}

/** The chosen groups; and, where none of their checks could be made, the failures that kept them from it. */
function choose(results: CheckResult[], only: readonly Group[]): CheckResult[] {
  const chosen = results.filter(({ id }) => only.includes(groupOf(id)));
  const causes = chosen.every(({ status }) => status === 'skip') ? chosen.map(({ needs }) => needs) : [];
  return results.filter((result) => chosen.includes(result) || causes.includes(result.id));
}

/** `launch` lets a caller that examines many deployments share one browser. */
export async function examine(options: DoctorOptions, launch?: Launch): Promise<DoctorReport> {
  const began = performance.now();
  const call = readCall(options);
  const changes = call.fix ? (await import('./repair.js')).repair(call.dir!, call.env) : undefined;
  const [facts, { CHECKS }] = await Promise.all([gather(call, launch), import('./checks/index.js')]);
  const checks = choose(runChecks(CHECKS, facts), call.only);
  return createReport({ call, facts, checks, changes, ms: Math.round(performance.now() - began) });
}
