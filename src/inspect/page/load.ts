import type { Browser, BrowserContext, Page } from 'playwright-core';
import { closeContext } from '../../driver/closing.js';
import { within } from '../../driver/within.js';
import { firstLine } from '../../driver/browser.js';
import type { Failure } from '../output.js';
import { ask } from '../ask.js';
import type { Server } from '../server.js';
import type { Setup } from '../url/setup.js';
import { UrlDecoder } from './url-decoder.js';
import { directDriver, frameDriver, type Carried, type Driver } from './drivers.js';
import { Recorder, type Seen } from './recorder.js';
import type { FrontEnd } from './third-party.js';
import type { Load, PageRequest, Pair } from './types.js';

export interface Stage {
  browser: Browser;
  server: Server;
  setup: Setup;
  /** On a server that is not ours. */
  frontEnd?: FrontEnd;
  /** Milliseconds for one load. */
  limit: number;
}

const SETTLE_MS = 5000;
const READ_MS = 15_000;
const MAX_TEXT = 200_000;
/** The browser stopped these before they reached the network. */
const STOPPED = /^(csp|mixed-content)|BLOCKED_BY_(CSP|CLIENT)/;

const BY_WORKER = /ERR_(FAILED|ABORTED)/;

/** Undefined if it fails or hangs, as it does in a page that spins. */
const tolerate = <T>(work: Promise<T> | undefined): Promise<T | undefined> =>
  within(READ_MS, work).catch(() => undefined);

async function bounded(
  work: Promise<Failure | undefined | void>,
  { limit }: Stage,
  { engine }: Pair,
): Promise<Failure | undefined> {
  const layer = engine === 'direct' ? 'destination' : 'engine';
  const outcome = work.then(
    (failure) => failure ?? null,
    (error: unknown) => ({ layer, code: 'failed', message: `${firstLine(error)}.`, fix: '' }),
  );
  const failure = await within(limit, outcome);
  if (failure === undefined)
    return {
      layer,
      code: 'timeout',
      message: `It did not load within ${limit / 1000} s.`,
      fix: 'Raise --max-time.',
    };
  return failure
    ? { layer: failure.layer, code: failure.code, message: failure.message, fix: failure.fix }
    : undefined;
}

function fromTransport({ url, method, status, ms, error, at }: Carried, startedAt: number): PageRequest {
  const start = Math.max(0, at - ms - startedAt);
  return {
    url,
    method,
    status,
    error,
    type: 'other',
    start,
    wait: ms,
    ms,
    requestHeaders: {},
    responseHeaders: {},
  };
}

/** The page's requests as the site would know them, and those that went round the proxy. */
function sortRequests(
  recorder: Recorder,
  carried: Carried[],
  decoder: UrlDecoder,
  pair: Pair,
): Pick<Load, 'requests' | 'escaped'> {
  const plain = ({ byPage, ledBack, byWorker, ...request }: Seen, url = request.url): PageRequest => ({
    ...request,
    url,
  });
  if (pair.engine === 'direct') return { requests: recorder.seen.map((seen) => plain(seen)), escaped: [] };

  const [requests, escaped]: [PageRequest[], string[]] = [
    [],
    recorder.sockets.filter((url) => !decoder.isOwn(url)),
  ];
  for (const seen of recorder.seen) {
    // The isolated engine's worker takes other sites' URLs as they are. One that it fails has no response.
    const isTaken =
      pair.engine === 'isolated' &&
      !decoder.isOwn(seen.url) &&
      (seen.byWorker || (!seen.status && (seen.error === undefined || BY_WORKER.test(seen.error))));
    const url = isTaken ? seen.url : decoder.decode(seen.url);
    // The browser knows only that a worker gave up; the transport knows why.
    const why = carried.find((one) => one.error && one.url === url)?.error;
    if (url) requests.push({ ...plain(seen, url), error: why ?? seen.error });
    else if (!seen.byPage || seen.ledBack) continue;
    // On the proxy's host, a failure is a path that missed the rewriter. The rest are the engine's own files.
    else if (decoder.isOwn(seen.url)) requests.push(...(seen.status >= 400 ? [plain(seen)] : []));
    else {
      requests.push(plain(seen));
      if (!STOPPED.test(seen.error ?? '')) escaped.push(seen.url);
    }
  }
  // The sandbox fetches outside the browser's view, and a server's own codec cannot be read here.
  const hidden =
    pair.engine === 'sandbox' ||
    decoder.setup.schemes.some(({ engine, codec }) => engine === pair.engine && !codec);
  if (hidden) requests.push(...carried.map((one) => fromTransport(one, recorder.startedAt)));
  return { requests: requests.sort((a, b) => a.start - b.start), escaped: [...new Set(escaped)] };
}

async function openProfile(
  { browser, server, frontEnd }: Stage,
  pair: Pair,
): Promise<{ context: BrowserContext; page: Page; driver: Driver }> {
  if (frontEnd && pair.engine !== 'direct') return frontEnd.openProfile();
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    acceptDownloads: false,
  });
  const page = await context.newPage();
  return {
    context,
    page,
    driver: pair.engine === 'direct' ? directDriver(page) : frameDriver(page, server, pair),
  };
}

/** Loads a page once, in a cold profile. A failure is part of the result. */
export async function loadPage(url: string, pair: Pair, stage: Stage): Promise<Load> {
  const { server, setup } = stage;
  const { context, page, driver } = await openProfile(stage, pair);
  try {
    context.setDefaultTimeout(0);
    const decoder = new UrlDecoder(server, setup);
    const unready = await bounded(driver.prepare(), stage, pair);
    const recorder = new Recorder(context, page, driver.isPage);
    const failure =
      unready ??
      (await bounded(
        driver.open(url, () => recorder.restart()),
        stage,
        pair,
      ));
    const loadMs = recorder.elapsed();
    await recorder.settle(failure ? 0 : SETTLE_MS);

    const frame = driver.frame();
    // Playwright reads these in a world of its own, which an engine's hooks do not reach.
    const [title = '', [text = ''] = [], screenshot, facts] = await Promise.all([
      tolerate(frame?.title()),
      tolerate(frame?.locator('body').allInnerTexts()),
      tolerate((frame?.page() ?? page).screenshot({ type: 'jpeg', quality: 70 })),
      tolerate(driver.facts?.()),
    ]);
    const session = facts?.session && encodeURIComponent(facts.session);
    if (session) {
      decoder.dictionary = (await tolerate(setup.dictionary(session))) ?? null;
      await tolerate(ask(server, new URL(`deletesession?id=${session}`, server.root)));
    }
    for (const [onHost, url] of facts?.siteHosts ?? []) decoder.addSiteHost(onHost, url);
    const { requests, escaped } = sortRequests(recorder, facts?.carried ?? [], decoder, pair);
    const document = requests.find(({ status }) => status && (status < 300 || status >= 400));
    return {
      ...{ ...pair, transport: facts?.transport ?? pair.transport, failure, startedAt: recorder.startedAt },
      ...{
        title,
        text: text.slice(0, MAX_TEXT),
        requests,
        escaped,
        screenshot: screenshot?.toString('base64'),
      },
      timings: {
        document: document ? Math.round(document.start + document.wait) : null,
        load: failure ? null : Math.round(loadMs),
      },
      errors: [...new Set(recorder.errors.map((error) => decoder.decodeWithin(error)))],
    };
  } finally {
    await closeContext(context);
  }
}
