// Tells why a relay's handshake failed: no backend, a dropped upgrade, a gate, a wrong URL, or a missing slash.
import { fail, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { HttpResponse, Trouble } from '../../client/http-client.js';
import type { Relay } from '../gather/relay.js';
import { describeResponse, isGate, quote } from './common.js';

const REVERSE_PROXY =
  /nginx|openresty|apache|caddy|cloudflare|envoy|haproxy|traefik|varnish|iis|litespeed|awselb/i;
const STATIC_HOST = /github|vercel|netlify|amazons3|firebase|surge|simplehttp/i;

export const PASS_UPGRADES = `Add to that location (nginx):
  proxy_http_version 1.1;
  proxy_set_header Upgrade $http_upgrade;
  proxy_set_header Connection "upgrade";`;

/** Who says that it answered. */
export const serverOf = ({ headers }: HttpResponse): string => headers.server ?? headers.via ?? '';

function runOne({ kind }: Relay, facts: Facts): string {
  if (facts.site?.ours)
    return `Run the relay, and name its URL in the build:\n  proxyctl serve --relay-only\n  proxyctl build --${kind} <url>`;
  const mount =
    kind === 'wisp'
      ? "server.on('upgrade', (request, socket, head) => wisp.routeRequest(request, socket, head));"
      : "server.on('request', (request, response) => (bare.shouldRoute(request) ? bare.routeRequest(request, response) : app(request, response)));";
  return `A static or serverless host cannot be a relay. Run one elsewhere ("proxyctl serve --relay-only"), or mount one in your Node server:\n  ${mount}`;
}

function wrongUrl({ kind, url, worksAt }: Relay, { site }: Facts, trouble: Trouble): Verdict {
  const { pathname } = new URL(worksAt!);
  const code =
    kind === 'wisp'
      ? `const wispUrl = (location.protocol === 'https:' ? 'wss://' : 'ws://') + location.host + ${quote(pathname)};`
      : `const bareUrl = location.origin + ${quote(pathname)};`;
  const lacksSlash = worksAt!.replace(/\/(\?|$)/, '$1') === url;
  const summary = lacksSlash
    ? `${url} lacks its last slash`
    : `the page looks for its relay at ${url}, and it is at ${worksAt}`;
  const fix =
    site?.ours && !lacksSlash && new URL(url).host === new URL(site.url).host
      ? 'Set "basePath" to the path that visitors use.'
      : `In the page's script:\n  ${code}`;
  return fail(
    summary,
    fix,
    trouble.response ? `It ${describeResponse(trouble.response)}.` : trouble.message,
    lacksSlash && `${worksAt} works.`,
  );
}

function wrongResponse(relay: Relay, facts: Facts, response: HttpResponse): Verdict {
  const { kind, url } = relay;
  const summary = `${url} ${describeResponse(response)}, not ${kind === 'wisp' ? '101' : 'as a Bare server does'}`;
  const server = serverOf(response);
  const isOwnPage = facts.page?.ok === true && response.body === facts.page.response.body;
  if (relay.worksWithoutOrigin) {
    const fix = `If the front end is on another site, list it on the relay:\n  "allowedOrigins": ["${new URL(facts.site!.url).origin}"]\nBehind a reverse proxy, pass the host on:\n  proxy_set_header Host $http_host;`;
    return fail(
      `${url} refuses this page's origin`,
      fix,
      `It ${describeResponse(response)}, and lets in a request with no Origin.`,
    );
  }
  if (isGate(response) && !isOwnPage) {
    const fix =
      facts.site?.ours && response.status === 401 && /"gate\./.test(response.body)
        ? 'The relay has a password. Give it to doctor:\n  PROXYCTL_PASSWORD=… proxyctl doctor <url> --send-password'
        : 'Let that path past the gate, or have it accept the cookie that the page has. In nginx:\n  location /wisp/ { auth_basic off; auth_request off; … }'.replace(
            '/wisp/',
            `/${kind}/`,
          );
    return fail(summary, fix, 'A gate answers in its place, and a transport cannot log in.');
  }
  if (response.headers.location)
    return fail(summary, "Give the transport the relay's final URL: it follows no redirect.");
  if ([502, 503, 504].includes(response.status)) {
    return fail(
      summary,
      'Start the relay, and check the port and path in:\n  proxy_pass http://127.0.0.1:8080;',
      `The reverse proxy${server && ` (it says "${server}")`} got no response from a relay behind it.`,
    );
  }
  if (response.status === 429) return fail(summary, 'Raise the rate limit on that path, or wait a minute.');
  if (kind === 'bare') return fail(summary, runOne(relay, facts), 'No Bare relay is behind this URL.');

  // An error page that a reverse proxy signs was made there, and not by a backend.
  const madeThere =
    /<center>(nginx|openresty)|<address>Apache/.test(response.body) && response.status === 404;
  const hasBackend = facts.site?.ours !== undefined || facts.relays.bare?.handshake.ok === true;
  const wantsUpgrade =
    response.status === 426 || (response.status === 400 && /upgrade|websocket/i.test(response.body));
  const inFront = REVERSE_PROXY.test(server) && !madeThere;
  if (wantsUpgrade || (inFront && !STATIC_HOST.test(server))) {
    const who = `Something in front of the server${server && ` (it says "${server}")`}`;
    const isSure = wantsUpgrade || hasBackend;
    return fail(
      summary,
      PASS_UPGRADES,
      `${who} is not passing WebSocket upgrades${isSure ? '' : ', or has no relay behind it'}.`,
    );
  }
  if (hasBackend && !madeThere && !facts.site?.ours) {
    return fail(
      summary,
      `${runOne(relay, facts).split('\n').at(-1)!.replace(/^/, 'Handle upgrades in the server:\n')}\nIf a reverse proxy stands in front: ${PASS_UPGRADES}`,
      'A backend runs here, but the upgrade reached it as a plain request, or it has no handler for one.',
    );
  }
  return fail(
    summary,
    runOne(relay, facts),
    `No relay is behind this URL${server && `: the host says "${server}"`}. It serves only files, or drops upgrades.`,
  );
}

/** A gate that knows the page may not know its transport. */
export function shutsTransportOut({ url, withoutLogin }: Relay, facts: Facts): Verdict | undefined {
  const transport = facts.assets?.find(({ url }) => url === facts.layout?.transport)?.fetched;
  const response = withoutLogin?.ok === false ? withoutLogin.response : undefined;
  if (!response || !isGate(response) || !transport?.ok || !transport.content.omitsLogin) return undefined;
  if (facts.browsing?.visit.results) return undefined;
  return fail(
    `a gate stands before ${url}, and the Bare transport sends it neither cookies nor a login`,
    "Use a Wisp transport, whose WebSocket carries them:\n  await connection.setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }]);\nOr let that path past the gate, which opens the relay to anyone.",
    `Without them it ${describeResponse(response)}.`,
  );
}

export function explainHandshake(relay: Relay, facts: Facts, trouble: Trouble): Verdict {
  const { url, kind } = relay;
  if (relay.hasVersion)
    return fail(
      `the page speaks Bare v${relay.version}, and ${url} has v${relay.hasVersion}`,
      'Install a server that has both:\n  npm install @tomphttp/bare-server-node@2',
      trouble.message,
    );
  if (relay.worksAt) return wrongUrl(relay, facts, trouble);
  if (trouble.response) return wrongResponse(relay, facts, trouble.response);
  if (trouble.code === 'own-machine')
    return fail(
      `the page looks for its relay at ${url}, on the visitor's own machine`,
      "Build the URL from the page's own:\n  location.host",
    );
  if (trouble.code === 'cors') {
    return fail(
      trouble.message,
      `Let the page read the relay's responses. On proxyctl:\n  "allowedOrigins": ["${new URL(facts.site!.url).origin}"]`,
    );
  }
  if (/refused|unresolved|unreachable|ENOTFOUND|EAI_|UNREACH/i.test(trouble.code)) {
    return fail(
      `nothing listens at ${url}`,
      `Start the relay, or correct its host and public port in the page. ${runOne(relay, facts)}`,
      trouble.message,
    );
  }
  if (/tls|SSL|CERT/.test(trouble.code))
    return fail(
      `${url} fails its TLS handshake`,
      'Check the scheme, the port and the certificate of the relay.',
      trouble.message,
    );
  if (/timeout/i.test(trouble.code)) {
    const fix = `Route this path to a ${kind} relay, and answer or close every other upgrade. If a firewall drops WebSockets, use the bare transport.`;
    return fail(`${url} does not answer`, fix, trouble.message);
  }
  if (trouble.code === 'protocol')
    return fail(`${url} is not a ${kind} relay`, runOne(relay, facts), trouble.message);
  if (trouble.message.includes('WebSocket close')) {
    const fix = `Read the relay's log: it may want a login, or have failed. If this path is not a Wisp relay's: ${runOne(relay, facts)}`;
    return fail(`${url} takes the WebSocket, and closes it before it speaks Wisp`, fix, trouble.message);
  }
  return fail(
    `${url} closes the connection`,
    runOne(relay, facts),
    trouble.message,
    relay.plain &&
      `A plain request there ${describeResponse(relay.plain)}, so the server runs, but has no relay at this path.`,
  );
}
