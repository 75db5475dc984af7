// Looks for the proxy among a site's pages, and gives it a URL.
import { closePage } from './closing.js';
import { Links } from './links.js';
import type { Link } from './markup.js';
import { Submission, type SubmitOptions } from './submit.js';
import { callOf, type Visitor } from './visitor.js';

const MAX_PAGES = 8;

export interface ExploreOptions extends SubmitOptions {
  /** The time, as of `Date.now()`, after which no further page is opened. */
  until: number;
  /** Runs when the first page has loaded. */
  onLoad?(visitor: Visitor): Promise<void>;
}

async function linksIn(visitor: Visitor): Promise<Link[]> {
  const lists = await Promise.all(
    visitor.frames().map((frame) => visitor.evaluate(frame, callOf('listLinks', []))),
  );
  return lists.flat().flatMap((link) => {
    const { url, text } = (link ?? {}) as Partial<Link>;
    return typeof url === 'string' ? { url, text: String(text) } : [];
  });
}

/** Leaves the visitor on the page that took the URL, or else on the one that came closest. */
async function explore(visitor: Visitor, options: ExploreOptions): Promise<void> {
  const { watch } = visitor;
  const { visit } = watch;
  const start = visit.url;
  const links = new Links(visitor.http, start);
  /** The pages that were not waited for, since another looked likelier. One of them may have a splash screen. */
  const hurried = new Set<string>();

  /** Gives how close the page came: `Infinity` if it set to work on the URL. */
  async function tryPage(url: string, isFirst = false): Promise<number> {
    async function isOutranked(hasBox: boolean): Promise<boolean> {
      if (hurried.has(url) || !(await links.hasBetter(url, hasBox))) return false;
      hurried.add(url);
      return true;
    }
    const submission = new Submission(visitor, { ...options, isOutranked });
    visitor.turnTo(url);
    try {
      const error = await visitor.load(url);
      if (isFirst) {
        const secure = error
          ? undefined
          : ((await visitor.call('isSecure')) ?? (await visitor.call('isSecure')));
        visit.error = error ?? (secure === undefined ? 'its scripts never let the browser rest' : undefined);
        visit.secure = secure === true;
        if (visit.error) return Infinity;
        await options.onLoad?.(visitor);
      }
      if (error) return -1;
      links.add(url, await linksIn(visitor));
      const closeness = await submission.run();
      visit.tried.push(`${new URL(url).pathname}: ${submission.story}`);
      if (closeness !== Infinity) links.add(url, await linksIn(visitor));
      return closeness;
    } finally {
      submission.end();
    }
  }

  let best = { url: start, closeness: await tryPage(start, true) };
  let last = start;
  const again = hurried.has(start) ? [start] : [];
  for (
    let count = 1;
    best.closeness !== Infinity && count < MAX_PAGES && Date.now() < options.until;
    count++
  ) {
    const url = (count < MAX_PAGES - 1 && (await links.next())) || again.shift();
    if (!url || watch.closed) break;
    // The first tab stays, with the workers that it has started.
    if (count > 1) await closePage(visitor.page).catch(() => {});
    const closeness = await tryPage((last = url));
    if (closeness > best.closeness || url === best.url) best = { url, closeness };
  }
  if (best.url !== last && !watch.closed) {
    const tried = [...visit.tried];
    if (best.closeness > 0 && Date.now() < options.until) await tryPage(best.url);
    else visitor.turnTo(best.url);
    visit.tried = tried;
    if (visit.url !== visitor.page.url() && visit.typed === undefined) await visitor.load(best.url);
  }
  if (links.count > 0)
    visit.tried.push(`${links.count} linked page${links.count === 1 ? ' was' : 's were'} read.`);
}

/** Other sites' scripts are fetched only for a site that does not work without them. */
export async function findProxy(
  open: (outside: 'libraries' | 'code') => Promise<Visitor>,
  options: ExploreOptions,
): Promise<Visitor> {
  const first = await open('libraries');
  const { watch } = first;
  const halfway = (Date.now() + options.until) / 2;
  const needsMore = (): boolean => watch.visit.stoppedScripts.length > 0;
  await explore(first, {
    ...options,
    get until() {
      return needsMore() ? halfway : options.until;
    },
  });
  if (first.begun || watch.doomed || watch.closed || !needsMore() || Date.now() > options.until) return first;
  await watch.close();
  const second = await open('code');
  await explore(second, options);
  return second;
}
