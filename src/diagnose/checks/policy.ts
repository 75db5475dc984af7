// Reads content security policies for what they would deny a proxy. A worker's violations reach no page.
import type { Facts } from '../facts.js';
import { pathOf } from './common.js';

type Policy = Map<string, string[]>;

function parse(header: string | undefined): Policy[] {
  return (header ?? '').split(',').map((text) => {
    const directives = text.split(';').map((directive) => directive.trim().split(/\s+/));
    return new Map(directives.toReversed().map(([name = '', ...sources]) => [name.toLowerCase(), sources]));
  });
}

/** Errs towards yes: a host counts whatever its port and path. */
function matches(source: string, url: URL, page: URL): boolean {
  if (source === '*' || source === url.protocol || `${source.slice(0, -1)}s:` === url.protocol) return true;
  if (source === "'self'") return url.host === page.host;
  const host = /^(?:\w+:\/\/)?([\w.*-]+)/.exec(source)?.[1];
  return (
    host === '*' ||
    host === url.hostname ||
    (host?.startsWith('*.') === true && url.hostname.endsWith(host.slice(1)))
  );
}

/** The directive that denies, if one does. The first of `names` that a policy has decides. */
function denial(
  policies: Policy[],
  names: string[],
  allows: (source: string) => boolean,
): string | undefined {
  for (const policy of policies) {
    const name = [...names, 'default-src'].find((candidate) => policy.has(candidate));
    if (name && !policy.get(name)!.some(allows)) return name;
  }
  return undefined;
}

const pagePolicies = ({ page, site }: Facts): Policy[] =>
  parse([page?.response?.headers['content-security-policy'], ...(site?.policies ?? [])].join());

/** The directive by which the page may not frame a URL. */
export function frameDenial(facts: Facts, url: string): string | undefined {
  const allows = (source: string): boolean => matches(source, new URL(url), new URL(facts.site!.url));
  return denial(pagePolicies(facts), ['frame-src', 'child-src'], allows);
}

export function policyObstacles(facts: Facts): string[] {
  const { page, site, layout, assets = [], relays } = facts;
  if (!page?.ok || !site || !layout) return [];
  const pageUrl = new URL(site.url);
  const own = pagePolicies(facts);
  const policyOf = (url: string | undefined): Policy[] => {
    const fetched = assets.find((asset) => asset.url === url)?.fetched;
    return parse(fetched?.ok ? fetched.response.headers['content-security-policy'] : undefined);
  };
  const found: string[] = [];
  const needsUrl = (whose: string, policies: Policy[], names: string[], url: string | undefined): void => {
    const name =
      url &&
      denial(
        policies,
        names,
        (source) => source === "'strict-dynamic'" || matches(source, new URL(url), pageUrl),
      );
    if (name) found.push(`The ${name} of ${whose} refuses ${pathOf(url, facts)}`);
  };
  const needsEval = (whose: string, policies: Policy[], who: string): void => {
    const name = denial(policies, ['script-src'], (source) => source === "'unsafe-eval'");
    if (name) found.push(`The ${name} of ${whose} lacks 'unsafe-eval', which ${who} needs`);
  };

  if (own.some((policy) => policy.get('sandbox')?.includes('allow-same-origin') === false)) {
    found.push("The page's policy has a sandbox without allow-same-origin, so it can have no workers");
  }
  for (const worker of [layout.worker, layout.muxWorker])
    needsUrl('the page', own, ['worker-src', 'child-src', 'script-src'], worker);
  if (layout.engine?.name === 'scramjet') {
    needsEval('the page', own, 'Scramjet');
    if (layout.worker) needsEval(pathOf(layout.worker, facts), policyOf(layout.worker), 'Scramjet');
  }
  if (layout.muxWorker) {
    const [whose, policies] = [pathOf(layout.muxWorker, facts), policyOf(layout.muxWorker)];
    needsEval(whose, policies, 'bare-mux');
    for (const relay of Object.values(relays))
      if (relay.use === 'used') needsUrl(whose, policies, ['connect-src'], relay.url);
  }
  return found;
}
