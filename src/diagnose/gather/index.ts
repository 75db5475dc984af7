// Gathers the facts of one examination within its deadline, and ends all that it started.
import type { Browser } from 'playwright-core';
import {
  closeBrowser,
  findBrowser,
  firstLine,
  launchBrowser,
  trustInterceptor,
} from '../../driver/browser.js';
import { within } from '../../driver/within.js';
import type { Facts } from '../facts.js';
import type { Call } from '../options.js';
import type { Run } from './run.js';

/** Lets a caller that examines many deployments share one browser. It must start it with these flags. */
export type Launch = (args: string[]) => Promise<Browser>;

/** Kept from the deadline for ending the browser and the project. */
const CLOSING_MS = 1500;

function browserStarter(call: Call, facts: Facts, defer: Run['defer'], launch?: Launch): Run['browser'] {
  const path = call.browser === false ? undefined : (call.browser ?? findBrowser());
  if (!path)
    facts.noBrowser =
      call.browser === false
        ? '--no-browser was given'
        : 'no Chrome, Chromium or Edge was found; install one, or name it with --browser';
  const launchOwn: Launch = (args) => {
    const starting = launchBrowser(path!, args, call.deadline);
    defer(async () => closeBrowser(await starting));
    return starting;
  };
  const start = async (): Promise<Browser | undefined> => {
    try {
      const browser = await (launch ?? launchOwn)([trustInterceptor()]);
      facts.browserVersion = browser.version();
      return browser;
    } catch (error) {
      Object.assign(facts, { noBrowser: `${path} did not start (${firstLine(error)})`, browserFailed: true });
      return undefined;
    }
  };
  let started: Promise<Browser | undefined> | undefined;
  return async () => (path ? (started ??= start()) : undefined);
}

async function gatherTarget(call: Call, run: Run): Promise<void> {
  const warmUp = (): void => {
    if (run.wants('page', 'assets', 'worker', 'transport', 'rewrite')) void run.browser();
  };
  if (!call.dir) warmUp();
  // Loading Playwright holds this thread up, so a project is set going first.
  const starting = call.dir && (await import('./folder.js')).gatherFolder(run, call.dir, call.env, warmUp);
  // The rest loads while the project starts.
  const [started, { gatherDeployment }] = await Promise.all([starting, import('./deployment.js')]);
  const url = call.url ?? started;
  if (!url || call.only.every((group) => group === 'project' || group === 'config')) return;
  run.overrides = call.overridesFor(url);
  if (call.basic) run.http.authorize(url, call.basic);
  else if (call.password) run.http.sendPassword(url, call.password);
  await gatherDeployment(run, url);
}

export async function gather(call: Call, launch?: Launch): Promise<Facts> {
  const end = Date.now() + call.deadline - Math.min(CLOSING_MS, call.deadline / 10);
  const { HttpClient } = await import('../../client/http-client.js');
  const http = new HttpClient(call.timeout);
  const facts: Facts = { relays: {}, destination: call.site?.href };
  const cleanups: (() => unknown)[] = [() => http.close()];
  const cleanUp = (list: typeof cleanups): Promise<unknown> =>
    Promise.allSettled(list.map(async (one) => one()));
  let current = 'Starting';
  const defer: Run['defer'] = (cleanup) =>
    void (http.signal.aborted ? cleanUp([cleanup]) : cleanups.push(cleanup));
  const run: Run = {
    facts,
    http,
    overrides: {},
    site: call.site,
    password: call.password,
    wants: (...groups) => groups.some((group) => call.only.includes(group)),
    step(text) {
      http.signal.throwIfAborted();
      call.step((current = text));
    },
    after: (share) => Date.now() + (end - Date.now()) * share,
    browser: browserStarter(call, facts, defer, launch),
    defer,
  };
  try {
    const finished = gatherTarget(call, run).then(
      () => true,
      (error: unknown) => {
        // A site can crash its tab, or the browser.
        if (!/closed|crash|disconnected/i.test(firstLine(error))) throw error;
        facts.cutShort = { step: current, error: firstLine(error) };
        return true;
      },
    );
    if (!(await within(end - Date.now(), finished)))
      facts.cutShort = { step: current, seconds: call.deadline / 1000 };
    // A copy, since what is still under way fails as it is ended, and that is no fact about the site.
    return structuredClone(facts);
  } finally {
    await cleanUp(cleanups);
  }
}
