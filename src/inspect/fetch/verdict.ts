// What the same request's results by every route mean. No I/O.
import type { Result } from './transfer.js';

export interface Compared extends Result {
  sha256: string;
}

export interface Verdict {
  kind:
    | 'same'
    | 'bodies-differ'
    | 'proxy-broken'
    | 'login'
    | 'policy'
    | 'site-refuses-server'
    | 'site-down'
    | 'only-through-proxy'
    | 'routes-differ';
  text: string;
}

const outcome = ({ error, status }: Result): string => (error ? `failed (${error.code})` : `got ${status}`);
const isGood = ({ error, status }: Result): boolean => !error && status! < 400;
const names = (results: Result[]): string => results.map(({ via }) => via).join(' and ');

/** `local`: the proxy runs on this machine, so the site sees one address for all routes. */
export function judge(results: Compared[], local: boolean): Verdict {
  const direct = results.find(({ via }) => via === 'direct')!;
  const all = results.filter((result) => result !== direct);
  // What a relay cannot carry by design says nothing of its health.
  const able = all.filter(({ error }) => error?.code !== 'unsupported');
  const relayed = able.length > 0 ? able : all;
  const failedIn = (layer: string): Result[] => relayed.filter(({ error }) => error?.layer === layer);

  if (failedIn('login').length > 0)
    return { kind: 'login', text: 'The proxy wants its password, so the site was not asked.' };
  const broken = failedIn('relay');
  if (broken.length > 0) {
    const text = `The proxy is broken: ${names(broken)} failed before the site was asked. Run "proxyctl doctor" on it.`;
    return { kind: 'proxy-broken', text };
  }
  if (failedIn('policy').length > 0) {
    return {
      kind: 'policy',
      text: "The proxy's own policy refuses this destination; the site was not asked.",
    };
  }
  if (results.every(({ error }) => error)) {
    return { kind: 'site-down', text: 'The site fails without the proxy too, so the proxy is not at fault.' };
  }
  const apart = relayed.filter((result) => outcome(result) !== outcome(direct));
  if (apart.length === 0) {
    const status = `Every route got ${direct.status}`;
    return relayed.every(({ sha256 }) => sha256 === direct.sha256)
      ? { kind: 'same', text: `${status} and the same body: the proxy changes nothing.` }
      : {
          kind: 'bodies-differ',
          text: `${status}. The bodies differ, as they do when a page changes with each visit or visitor.`,
        };
  }
  const seen = `${apart.map((result) => `${result.via} ${outcome(result)}`).join(', ')}, while direct ${outcome(direct)}`;
  if (!local && isGood(direct) && !relayed.some(isGood)) {
    const how = relayed.some(({ error }) => !error) ? '' : ', or the server cannot reach it';
    return {
      kind: 'site-refuses-server',
      text: `The site refuses this server${how}: ${seen}. The proxy itself works.`,
    };
  }
  if (!isGood(direct) && relayed.every(isGood)) {
    return {
      kind: 'only-through-proxy',
      text: `The proxy works, and this machine is refused or cut off: ${seen}.`,
    };
  }
  return { kind: 'routes-differ', text: `The routes disagree: ${seen}.` };
}
