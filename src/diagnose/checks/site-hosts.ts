// The `isolated` engine's site hosts: their name, record and certificate, and the way from them to the server.
import { hostOf, isLocalName } from '../../client/urls.js';
import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Fetched, SiteHosts } from '../gather/site-hosts.js';
import { describeResponse, isGate, NOT_REACHED } from './common.js';
import { frameDenial } from './policy.js';

const WRITE_FILES =
  'These files have the block for it:\n  proxyctl create . --deploy nginx --force   # or caddy';

const isLoopback = ({ sitesHost }: SiteHosts): boolean => isLocalName(sitesHost);

/** Says that nobody has asked for the engine, if that is so. */
function isUnwanted({ site, siteHosts }: Facts): string | false {
  const { engine, sitesHost } = site!.ours!.manifest;
  return engine !== 'isolated' && sitesHost !== siteHosts?.sitesHost && 'Visitors get another engine.';
}

/** For a check of hosts that the deployment has. */
function hosted(judge: (hosts: SiteHosts, facts: Facts) => Verdict | undefined): Check<Facts>['judge'] {
  return (facts) => {
    const verdict = facts.siteHosts && judge(facts.siteHosts, facts);
    return verdict && soften(verdict, isUnwanted(facts));
  };
}

function judgeName({ site, siteHosts, relayOnly }: Facts): Verdict | undefined {
  // A static build, whose paths are relative, can have none.
  if (!site?.ours?.manifest.basePath?.startsWith('/') || relayOnly) return undefined;
  const { engine, sitesHost, prefersIsolated } = site.ours.manifest;
  const host = hostOf(site.ours.root);
  if (isLocalName(host)) {
    return sitesHost && !isLocalName(sitesHost)
      ? skip(`on localhost, *.${sitesHost} is not used`, 'Give doctor the public URL to check it.')
      : undefined;
  }
  if (!siteHosts) {
    const fix = `Add a wildcard DNS record and certificate for a name, and put it in proxyctl.config.json:\n  "sitesHost": "${/[a-z]$/.test(host) ? host : 'proxy.example'}"`;
    if (prefersIsolated)
      return warn('with no sitesHost, visitors get Scramjet, which does not keep sites apart', fix);
    return engine === 'isolated'
      ? fail('visitors get the isolated engine, which needs sitesHost', fix)
      : skip('sitesHost is not set, so there is no isolated engine to keep sites apart', fix);
  }
  if (!site.ours.root.startsWith('https:'))
    return fail('site hosts need HTTPS, and the front end is on plain HTTP', WRITE_FILES);
  return siteHosts.isSameSite
    ? pass(`*.${siteHosts.sitesHost} is on the front end's own site`)
    : warn(
        `to a browser, *.${siteHosts.sitesHost} is another site than ${host}`,
        `Use a name under the front end's domain, and not one that is a public suffix:\n  "sitesHost": "sites.${host}"`,
        'As third parties, site hosts get no service worker in a private window, and their popups never do.',
      );
}

function judgeRecord(hosts: SiteHosts, { site }: Facts): Verdict | undefined {
  const { sitesHost, name, address, frontEndAddress, leadsHere } = hosts;
  if (isLoopback(hosts) && !leadsHere) return undefined;
  const type = frontEndAddress?.includes(':') ? 'AAAA' : 'A';
  const fix = `Give every name under it the address of ${hostOf(site!.url)}:\n  *.${sitesHost}.  ${type}  ${frontEndAddress ?? '<address>'}`;
  if (!address) return fail(`*.${sitesHost} has no DNS record`, fix, `${name} does not resolve.`);
  return leadsHere
    ? fail(`names under ${sitesHost} lead to this machine, and not to the server`, fix)
    : pass(`*.${sitesHost} resolves to ${address}`);
}

function judgeCertificate({ sitesHost, certificate }: SiteHosts, { project }: Facts): Verdict | undefined {
  if (!certificate) return undefined;
  const { problem, names, daysLeft } = certificate;
  const fix = `Get a wildcard one, which takes a DNS challenge, and serve it with its whole chain:\n  certbot certonly --manual --preferred-challenges dns -d '*.${sitesHost}'`;
  if (problem && project) return skip(`it is for ${names}, and the project was started on localhost`);
  if (problem) {
    const what = problem.includes('ALTNAME') ? 'does not cover' : `is not trusted (${problem}) for`;
    return fail(`the certificate ${what} *.${sitesHost}`, fix, `It is for ${names}`);
  }
  return daysLeft < 7
    ? warn(
        `the certificate of *.${sitesHost} expires in ${daysLeft} days`,
        fix,
        'One that was made with --manual does not renew by itself.',
      )
    : pass(`the certificate of *.${sitesHost} is trusted for ${daysLeft} more days`);
}

const tell = (got: Fetched): string =>
  got.ok ? `${got.url} ${describeResponse(got.response)}` : `${got.url}: ${got.message}`;

/** Why the ping was not proxyctl's. */
function whyNoPing({ sitesHost, address, frontEndAddress, responses }: SiteHosts): Verdict {
  const { ping, manifest } = responses!;
  const hosts = `*.${sitesHost}`;
  if (manifest.response?.body.includes('"proxyctl"')) {
    const fix = `Pass the name on. In nginx:\n  proxy_set_header Host $http_host;\n  proxy_set_header X-Forwarded-Host $http_host;`;
    return fail(
      `${hosts} serves the front end, since the server is not told which name was asked for`,
      fix,
      tell(ping),
    );
  }
  if (ping.ok && isGate(ping.response)) {
    const fix = `Let ${hosts} past it. A site host gives only the engine's scripts, and the browser has no login there.`;
    return fail(`a login stands before ${hosts}`, fix, tell(ping));
  }
  const elsewhere =
    address !== frontEndAddress &&
    `It leads to ${address}, and the front end to ${frontEndAddress}. Is its DNS record right?`;
  const fix =
    !ping.ok && /SSL|TLS|EPROTO/.test(ping.code)
      ? `Give the server in front a certificate for ${hosts}.`
      : `Have the server in front pass every path of ${hosts} to proxyctl, whatever basePath is.`;
  return fail(`${hosts} does not lead to proxyctl`, `${fix} ${WRITE_FILES}`, tell(ping), elsewhere);
}

/** The header that keeps the front end from framing a site host. */
function framingRule({ response }: Fetched, origin: string): string | undefined {
  const { 'x-frame-options': options, 'content-security-policy': policy = '' } = response!.headers;
  const [rule] = /frame-ancestors[^;,]*/i.exec(policy) ?? [];
  if (!rule) return /deny|sameorigin/i.test(options ?? '') ? `X-Frame-Options: ${options}` : undefined;
  const isAllowed = rule.includes(hostOf(origin)) || /\*|https:(\s|$)/.test(rule);
  return isAllowed ? undefined : `Content-Security-Policy: ${rule}`;
}

function judgeRoundTrip(hosts: SiteHosts, facts: Facts): Verdict {
  const { sitesHost, responses, frontEnds } = hosts;
  if (!responses) return NOT_REACHED;
  if (!frontEnds) return whyNoPing(hosts);
  const { link, worker, runtime } = responses;
  const { origin } = new URL(facts.site!.ours!.root);
  const lost = [link, worker, runtime].filter(
    (got) =>
      got.response?.status !== 200 ||
      !got.response.headers['content-type']?.includes(got === link ? 'html' : 'javascript'),
  );
  if (lost.length > 0) {
    const fix = `Pass every path of *.${sitesHost} to proxyctl. A rule for .js files, or a record for one name, may be in the way.`;
    return fail("a site host does not give all of the engine's files", fix, ...lost.map(tell));
  }
  if (worker.response!.headers['service-worker-allowed'] !== '/')
    return fail(
      "a site host's worker comes without its Service-Worker-Allowed header",
      'Have the server in front pass that header on.',
    );
  const rule = framingRule(link, origin);
  if (rule)
    return fail(
      'the front end may not frame a site host',
      `Have the server in front leave this header off *.${sitesHost}.`,
      rule,
    );
  const directive = frameDenial(facts, link.url);
  if (directive) {
    const fix = `Allow them in its content security policy:\n  frame-src 'self' blob: *.${sitesHost}:*`;
    return fail(`the front end's ${directive} refuses site hosts`, fix);
  }
  if (!hosts.obeysFrontEnd) {
    const fix = `Name the front end, in proxyctl.config.json:\n  "publicUrl": "${origin}"`;
    return fail(`site hosts obey only a front end at ${frontEnds[0]}, and this one is at ${origin}`, fix);
  }
  return pass(`a new host under ${sitesHost} gives the engine's page, worker and runtime`);
}

export const siteHostChecks: Check<Facts>[] = [
  {
    id: 'sites.name',
    proves: "A public server has a sitesHost, on the front end's own site and over HTTPS.",
    needs: ['page.answers'],
    judge: judgeName,
  },
  {
    id: 'sites.dns',
    proves: 'A new name under sitesHost resolves.',
    needs: ['sites.name'],
    judge: hosted(judgeRecord),
  },
  {
    id: 'sites.certificate',
    proves: 'That name has a certificate that is trusted, and not about to expire.',
    needs: ['page.certificate', 'sites.dns'],
    judge: hosted(judgeCertificate),
  },
  {
    id: 'sites.roundtrip',
    proves: "That name reaches the server, which gives the isolated engine's files for this front end.",
    needs: ['page.answers', 'sites.name', 'sites.dns', 'sites.certificate'],
    judge: hosted(judgeRoundTrip),
  },
];
