import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { hostOf, isLocalName } from '../../client/urls.js';
import {
  describeResponse,
  deployed,
  hasEngine,
  isGate,
  isWorkerless,
  SEND_PASSWORD,
  NOT_REACHED,
  pathOf,
  provedWorking,
  SERVER,
} from './common.js';
import { policyObstacles } from './policy.js';

function judgeResponse({ url, page, relayOnly, browsing }: Facts): Verdict {
  if (!page) return NOT_REACHED;
  if (relayOnly) return skip('this server is only a relay');
  if (!page.ok) {
    const fixes: [RegExp, string][] = [
      [
        /ECONNREFUSED/,
        'Start the server, or check the port. To have doctor start it:\n  proxyctl doctor <folder>',
      ],
      [/ENOTFOUND|EAI_/, "Check the name's spelling, and its DNS record."],
      [/SSL|EPROTO/, 'That port does not speak TLS. Try http:// in place of https://.'],
      [
        /timeout/i,
        'Check that no firewall drops the port, and that the server is not stuck. On a slow link, add --timeout 120.',
      ],
      [
        /redirects/,
        'Behind a proxy that ends TLS, tell the server so:\n  proxy_set_header X-Forwarded-Proto $scheme;',
      ],
    ];
    const fix =
      fixes.find(([pattern]) => pattern.test(page.code))?.[1] ?? "Check the URL, and read the server's log.";
    return fail(`${url} gave no page`, fix, page.message);
  }
  const { status, headers, body } = page.response;
  if (status >= 300 && isGate(page.response)) return skip('a login stands before it');
  if (status >= 300) {
    const fix =
      status < 400
        ? 'Doctor does not follow a redirect to another site. If the proxy is there, give that URL.'
        : status < 500
          ? 'Give the URL of the front end, with its path; or serve an index.html there.'
          : [502, 503, 504].includes(status)
            ? 'The reverse proxy cannot reach the server. Start it, and check the port:\n  proxy_pass http://127.0.0.1:8080;'
            : "The server's log says why.";
    return fail(`${page.url} ${describeResponse(page.response)}`, fix);
  }
  const type = headers['content-type'] ?? (/^\s*</.test(body) ? 'text/html' : 'nothing');
  if (!/html/i.test(type))
    return fail(
      `${page.url} is served as ${type}, not as a page`,
      'Serve the front end there, with:\n  Content-Type: text/html',
    );
  const error = browsing?.visit.error;
  return error
    ? fail(`${page.url} does not load in a browser`, 'Open it in yours, and read the console.', error)
    : pass(`${page.url} answers`);
}

function judgeLogin(facts: Facts): Verdict {
  const { page, password, assets = [], relays } = facts;
  if (!page?.ok) return NOT_REACHED;
  if (password === 'missing')
    return fail('the server wants a password, and doctor has none to send', SEND_PASSWORD);
  if (password === 'refused')
    return fail('the server refused the password', `Check PROXYCTL_PASSWORD. ${SEND_PASSWORD}`);
  if (isGate(page.response) && (page.response.status >= 300 || !hasEngine(facts))) {
    const isBasic = /^basic/i.test(page.response.headers['www-authenticate'] ?? '');
    const fix = isBasic
      ? 'Put the user and password in the URL:\n  proxyctl doctor https://user:password@host/'
      : 'Examine the server from behind the gate, on its own port:\n  proxyctl doctor http://localhost:8080';
    return fail(`a login stands before the page: ${page.url} ${describeResponse(page.response)}`, fix);
  }
  // A gate before one part is that part's failure.
  const responses = [
    ...assets
      .filter(({ role }) => role !== 'style')
      .map(({ url, fetched }) => ({ url, response: fetched.response })),
    ...Object.values(relays)
      .filter(({ use }) => use === 'used')
      .map(({ url, handshake }) => ({ url, response: handshake.ok ? undefined : handshake.response })),
  ];
  const gated = responses.filter(
    ({ response }) => response && isGate(response) && response.body !== page.response.body,
  );
  if (
    gated.length > 1 &&
    gated.some(({ url }) => assets.some((asset) => asset.url === url)) &&
    !provedWorking(facts)
  ) {
    const fix =
      'Let these paths past the gate, or have it accept the cookie that the page has: workers and WebSockets cannot log in.';
    return fail(
      `a gate answers for ${gated.length} parts of the proxy`,
      fix,
      ...gated.map(({ url, response }) => `${pathOf(url, facts)} ${describeResponse(response!)}`),
    );
  }
  return pass(password ? 'the password is accepted' : 'no login stands in the way');
}

export const pageChecks: Check<Facts>[] = [
  {
    id: 'page.answers',
    proves: 'The URL gives a page.',
    needs: ['project.start', 'page.login'],
    judge: judgeResponse,
  },
  {
    id: 'page.certificate',
    proves: 'An HTTPS site has a certificate that is trusted, and not about to expire.',
    judge({ certificate, project }: Facts): Verdict | undefined {
      if (!certificate) return undefined;
      const { problem, names, daysLeft } = certificate;
      const fix =
        'Get one for this name, with its whole chain:\n  certbot certonly --standalone -d <name>\nFor a private root, set NODE_EXTRA_CA_CERTS to its file.';
      if (project && problem?.includes('ALTNAME') && daysLeft >= 0)
        return skip(`it is for ${names}, and the project was started on localhost`);
      if (problem)
        return fail(
          `the certificate is not trusted (${problem}), and no service worker registers behind such a one`,
          fix,
          `It is for ${names}`,
        );
      return daysLeft < 7
        ? warn(`the certificate expires in ${daysLeft} days`, 'Renew it:\n  certbot renew')
        : pass(`the certificate is trusted for ${daysLeft} more days`);
    },
  },
  {
    id: 'page.login',
    proves: 'No login stands before the page, or before several of its parts.',
    needs: ['project.start'],
    judge: judgeLogin,
  },
  {
    id: 'page.secure',
    proves: 'The page is a secure context, as service workers require.',
    needs: SERVER,
    judge: deployed((facts) => {
      const { site, layout, browsing } = facts;
      const secure =
        browsing && !browsing.visit.error
          ? browsing.visit.secure
          : site.url.startsWith('https:') || isLocalName(hostOf(site.url));
      if (secure) return pass('the page is a secure context');
      const fix = `Serve it over HTTPS, or open it as localhost. Caddy gets a certificate by itself:\n  caddy reverse-proxy --from <name> --to localhost:${new URL(site.url).port || 8080}`;
      const result = fail(
        `plain HTTP on ${hostOf(site.url)} is not a secure context, so navigator.serviceWorker is undefined`,
        fix,
      );
      return soften(
        result,
        layout.framed
          ? 'Visitors get the sandbox engine, which needs none.'
          : (isWorkerless(facts) || !(hasEngine(facts) || layout.worker)) &&
              'No engine that needs one was found.',
      );
    }),
  },
  {
    id: 'page.mixed',
    proves: 'An HTTPS page loads no script, and dials no relay, in the clear.',
    needs: SERVER,
    judge: deployed((facts) => {
      const { site, assets, relays, browsing } = facts;
      if (!site.url.startsWith('https:')) return pass('the page is not HTTPS, so nothing on it is mixed');
      const isPlain = (url: string): boolean => /^(http|ws):/.test(url);
      const plainRelays = Object.values(relays).filter(({ url, use }) => isPlain(url) && use !== 'unused');
      const scripts = [
        ...site.foreign,
        ...assets.map(({ url }) => url),
        ...(browsing?.visit.mixed ?? []),
      ].filter(isPlain);
      const urls = [...new Set([...plainRelays.map(({ url }) => url), ...scripts])];
      if (urls.length === 0) return pass('nothing is loaded in the clear');
      const fix =
        plainRelays.length > 0
          ? "Take the scheme from the page:\n  const wispUrl = (location.protocol === 'https:' ? 'wss://' : 'ws://') + location.host + '/wisp/';\n  const bareUrl = location.origin + '/bare/';"
          : 'Name each with https://, or by its path alone.';
      const result = fail(`an HTTPS page uses ${urls[0]}, which browsers block`, fix, ...urls.slice(1));
      return soften(result, provedWorking(facts) && 'The proxy worked all the same, here.');
    }),
  },
  {
    id: 'page.policy',
    proves: 'No security policy or header keeps the workers, the frame or the relay from the page.',
    needs: [...SERVER, 'sites.roundtrip'],
    judge: deployed((facts) => {
      const obstacles = [...policyObstacles(facts), ...(facts.browsing?.visit.refusals ?? [])];
      const sandbox = facts.browsing?.visit.landing?.sandbox?.toLowerCase();
      const lacks = ['allow-same-origin', 'allow-scripts'].filter(
        (flag) => sandbox?.includes(flag) === false,
      );
      if (lacks.length > 0 && !facts.layout.framed) {
        return fail(
          `the proxied page's frame has a sandbox without ${lacks.join(' and ')}`,
          'Remove the attribute, or allow what the engine needs:\n  <iframe sandbox="allow-same-origin allow-scripts allow-forms allow-popups">',
        );
      }
      if (obstacles.length === 0) return pass('no policy or header stands in the way');
      const isolated = facts.page?.response?.headers['cross-origin-embedder-policy'] !== undefined;
      const fix =
        isolated && obstacles.some((line) => line.includes('BLOCKED_BY_RESPONSE'))
          ? "Send these on every file, the worker's too, or on none:\n  Cross-Origin-Opener-Policy: same-origin\n  Cross-Origin-Embedder-Policy: require-corp"
          : obstacles.every((line) => line.includes('BLOCKED_BY_RESPONSE'))
            ? 'Let the site frame itself:\n  X-Frame-Options: SAMEORIGIN'
            : "Loosen the policy, on the workers' files too:\n  Content-Security-Policy: default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws: wss:";
      const result = fail(
        'a security policy or header blocks a part of the proxy',
        fix,
        ...obstacles.slice(0, 4),
      );
      return soften(result, provedWorking(facts) && 'The proxy worked all the same.');
    }),
  },
];
