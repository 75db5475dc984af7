import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Outcome, Trouble } from '../../client/http-client.js';
import { originOf } from '../../client/urls.js';
import type { RelayKind } from '../gather/layout.js';
import type { Relay } from '../gather/relay.js';
import { BURST, REQUEST_HEADER_BYTES, RESPONSE_HEADER_BYTES } from '../gather/load-test.js';
import { flawOf } from './assets.js';
import { describeResponse, hasEngine, NOT_REACHED, SERVER } from './common.js';
import { explainHandshake, PASS_UPGRADES, serverOf, shutsTransportOut } from './handshake.js';

const SLOW_MS = 1000;
export const NAME_A_SITE = 'Name a destination to try:\n  --site https://example.com';

const isThrottled = (outcome: Outcome | undefined): boolean =>
  outcome?.ok === false && (outcome.code === 'throttled' || outcome.response?.status === 429);
const describeTrouble = ({ response, message, code }: Trouble): string =>
  response && code !== 'blocked' && !response.body.includes('"code"')
    ? `It ${describeResponse(response)}${serverOf(response) && `, and says that it is "${serverOf(response)}"`}.`
    : message;

/** Whether the page can do without this relay. Where nothing tells, one relay that works is enough. */
function isSpare({ kind, use, handshake }: Relay, { relays }: Facts): boolean {
  if (use !== 'either') return use === 'unused';
  return !handshake.ok && (kind === 'bare' || relays.bare?.handshake.ok === true);
}

function judgeHandshake(relay: Relay, facts: Facts): Verdict {
  const { handshake, source, url } = relay;
  if (handshake.ok) return shutsTransportOut(relay, facts) ?? pass(`${url} speaks ${handshake.about}`);
  if (relay.kind === 'bare' && isThrottled(handshake))
    return skip('the relay is turning this machine away for its rate');
  // A name in a script is a hint. Once a browser has been at the page, what it did not dial is not judged by that.
  if (source === 'scripts' && (relay.use === 'unused' || (facts.browsing && relay.use === 'either')))
    return skip('the page does not use it');
  if (source === 'usual') {
    if (!hasEngine(facts) && !facts.layout?.worker) return skip('nothing names one');
    // The files that would have named the relay may be the ones that are missing.
    const unknown =
      facts.browsing ??
      facts.sessions ??
      facts.assets?.some((asset) => asset.role !== 'style' && flawOf(asset, facts));
    if (isSpare(relay, facts) || (relay.use === 'either' && unknown)) return skip('the page does not use it');
    if (!facts.browsing && facts.site?.transports.length)
      return soften(
        explainHandshake(relay, facts, handshake),
        `That URL is a guess, since the page computes its own. Name it with --${relay.kind}, or use a browser.`,
      );
  }
  return explainHandshake(relay, facts, handshake);
}

/** A site of ours may turn a relay off, but not the one that its visitors start with. */
function withoutRelay({ site, layout }: Facts): Verdict | undefined {
  const manifest = layout?.framed ? site?.ours?.manifest : undefined;
  if (!manifest || manifest.engine === 'session') return undefined;
  const { transport, transports } = manifest;
  if (transport === 'auto' ? transports.length > 0 : transports.includes(transport)) return undefined;
  const fix = `Turn it on, in proxyctl.config.json:\n  "${transport === 'bare' ? 'bare' : 'wisp'}": { "enabled": true }`;
  return fail(`the relay that the ${transport} transport needs is turned off`, fix);
}

function judgeRoundtrip(
  { url, roundtrip, site, probe }: Relay,
  { project, destination, relays }: Facts,
): Verdict {
  if (roundtrip?.ok)
    return pass(
      `192 KiB went to ${probe?.includes('.invalid') ? 'the built-in probe site' : "doctor's own listener"} and back`,
    );
  // A server that doctor started, or whose other relay reached the listener, shares this machine's loopback.
  const isHere =
    project ??
    (!site?.ok &&
      Object.values(relays).some((other) => other.roundtrip?.ok && originOf(other.url) === originOf(url)));
  // Relays differ in the reason that they give for refusing loopback.
  const wasDeclined =
    roundtrip?.layer === 'destination' &&
    (roundtrip.code === 'refused' ? !isHere : roundtrip.code !== 'timeout' && !project);
  const cannotTell = !roundtrip || roundtrip.code === 'blocked' || wasDeclined;
  if (cannotTell && site?.ok) return pass(`${destination} answered ${site.status} through it`);
  if (cannotTell && site?.ok === false && site.code !== 'blocked' && site.code !== 'tls') {
    const fix =
      'Try another --site. If none answers, let the server make outgoing connections, and check its DNS.';
    return fail(`the relay did not reach ${destination}`, fix, describeTrouble(site));
  }
  if (!roundtrip)
    return skip('the relay is on another machine, so it has no destination to try', NAME_A_SITE);
  if (roundtrip.code === 'blocked')
    return skip("the relay refuses doctor's listener, as it should a private address", NAME_A_SITE);
  if (cannotTell)
    return warn(
      "the relay did not reach doctor's listener",
      `It may refuse private addresses, and a container or a tunnel has a loopback of its own. ${NAME_A_SITE}`,
      describeTrouble(roundtrip),
    );
  const fix =
    roundtrip.response?.status === 413
      ? 'Let uploads through (nginx):\n  client_max_body_size 0;'
      : "Read the relay's log. Let it make outgoing connections, and let whatever stands in front pass its traffic on unchanged.";
  return fail('the relay lets a client in, but does not carry a request', fix, describeTrouble(roundtrip));
}

function judgeLookup({ kind, lookup }: Relay): Verdict | undefined {
  if (!lookup) return undefined;
  const { name, byName, byAddress } = lookup;
  // To be refused by the policy, or to fail in TLS, a request has to have an IP address.
  const isResolved = (outcome: Outcome): boolean => outcome.ok || ['blocked', 'tls'].includes(outcome.code);
  if (byName.ok) return pass(`the relay resolves ${name}`);
  if (isResolved(byName))
    return name === 'localhost'
      ? pass('the relay refuses localhost for what it is, and not as a name that it cannot resolve')
      : undefined;
  if (
    !isResolved(byAddress) ||
    isThrottled(byName) ||
    (kind === 'bare' && !/unresolved|timeout/.test(byName.code))
  )
    return skip(`the relay gets no further with the IP address of ${name} than with its name`);
  const fix = `Give the server a DNS server that responds. In wisp-js, to use the system's:\n  wisp.options.dns_method = 'lookup';`;
  return fail(
    `the relay cannot resolve ${name}, so no site that has a name can open`,
    name === 'localhost' ? `${fix}\nIf its DNS server only lacks that name, prove it with --site.` : fix,
    describeTrouble(byName),
    `Asked for the IP address of ${name}, it ${byAddress.ok ? 'got there' : 'gave its verdict at once'}.`,
  );
}

function judgeSite({ site }: Relay, { destination }: Facts): Verdict {
  if (!site) return NOT_REACHED;
  const notOurs =
    'This is not a fault of the proxy. To see which routes it turns away:\n  proxyctl inspect fetch --compare <url>';
  if (site.ok) {
    const refuses = [401, 403, 429, 451, 503].includes(site.status);
    return refuses
      ? warn(`${destination} refuses this server: it answered ${site.status}`, notOurs)
      : pass(`${destination} answered ${site.status}`);
  }
  if (site.code === 'blocked')
    return warn(
      `the relay's policy refuses ${destination}`,
      "Allow it in the relay's settings, if that is not meant.",
      site.message,
    );
  return warn(
    `${destination} ${site.code === 'tls' ? 'fails its TLS handshake' : 'does not answer this server'}`,
    notOurs,
    site.message,
  );
}

function judgeHeaders({ largeRequest, largeResponse }: Relay): Verdict {
  const fix = `Make room for them. In nginx:
  large_client_header_buffers 8 128k;
  proxy_buffer_size 128k;
  proxy_buffers 4 128k;
In Node: createServer({ maxHeaderSize: 131072 })`;
  if (isThrottled(largeRequest) || isThrottled(largeResponse))
    return skip('the relay turned the request away for its rate');
  if (largeRequest?.ok === false)
    return fail(
      `a request with ${REQUEST_HEADER_BYTES / 1000} KB of headers does not get through`,
      fix,
      describeTrouble(largeRequest),
    );
  if (largeResponse?.ok === false)
    return fail(
      `a response with ${RESPONSE_HEADER_BYTES / 1000} KB of headers does not get through`,
      fix,
      describeTrouble(largeResponse),
    );
  if (!largeRequest) return skip('it has no destination to try');
  return pass(
    `${REQUEST_HEADER_BYTES / 1000} KB of request headers${largeResponse ? ` and ${RESPONSE_HEADER_BYTES / 1000} KB of response headers` : ''} get through`,
  );
}

function judgeBurst({ kind, burst, handshake }: Relay): Verdict {
  const refused = !handshake.ok ? [handshake] : burst;
  if (!refused) return skip('it has no destination to try');
  const [first] = refused;
  if (!first) return pass(`${BURST} requests at once were all answered`);
  const limiter =
    kind === 'bare'
      ? "bare-server-node allows 10 requests a minute unless told otherwise:\n  createBareServer('/bare/', { connectionLimiter: { maxConnectionsPerIP: 10000, windowDuration: 60, blockDuration: 1 } })"
      : 'In wisp-js:\n  wisp.options.stream_limit_total = wisp.options.stream_limit_per_host = -1;';
  const summary = handshake.ok
    ? `${refused.length} of ${BURST} requests, as many as one page makes, failed`
    : 'the relay is turning this machine away for its rate';
  return fail(
    summary,
    `Raise the limit, in the relay or in what stands before it (nginx: limit_req, limit_conn). ${limiter}`,
    describeTrouble(first),
  );
}

export function relayChecks(kind: RelayKind): Check<Facts>[] {
  const [handshake, roundtrip] = [`${kind}.handshake`, `${kind}.roundtrip`] as const;
  const limited = kind === 'bare' ? ['bare.burst'] : [];
  const needs = [handshake, roundtrip, ...limited];
  const dns = `${kind}.dns` as const;
  const on =
    (
      judge: (relay: Relay, facts: Facts) => Verdict | undefined,
      beforeHandshake = (_relay: Relay) => false,
    ): Check<Facts>['judge'] =>
    (facts) => {
      const relay = facts.relays[kind];
      if (!relay)
        return facts.layout && !facts.layout.relays[kind] ? skip('this relay is turned off') : NOT_REACHED;
      if (!relay.handshake.ok && !beforeHandshake(relay)) {
        const { status, summary } = judgeHandshake(relay, facts);
        return skip(status === 'skip' ? summary : `it needs ${handshake}`);
      }
      const verdict = judge(relay, facts);
      return verdict && soften(verdict, isSpare(relay, facts) && 'The page does not start with this relay.');
    };

  const own: Check<Facts> =
    kind === 'wisp'
      ? {
          id: 'wisp.idle',
          proves: 'A connection that is left idle for the few seconds of the examination stays open.',
          needs: [handshake, 'project.start'],
          judge: on(({ idle }) => {
            if (!idle) return NOT_REACHED;
            const fix =
              'The stock transports do not reconnect, so pages then hang. Raise the idle limit in front of the relay (nginx):\n  proxy_read_timeout 1h;\n  proxy_send_timeout 1h;';
            const time = `${(idle.ms / 1000).toFixed(1)} s`;
            return idle.dropped
              ? fail(`an idle connection was dropped within ${time}`, fix, idle.dropped)
              : pass(`an idle connection stayed open for ${time}`);
          }),
        }
      : {
          id: 'bare.websocket',
          proves: 'The relay carries a WebSocket.',
          needs: [...needs, 'wisp.handshake'],
          judge: on(({ websocket, version }) => {
            if (version !== 3) return skip(`doctor opens none over Bare v${version}`);
            if (!websocket) return skip('it has no destination to try');
            if (websocket.ok) return pass('a WebSocket echoed');
            const fix = `Hand upgrades to the relay:\n  server.on('upgrade', (request, socket, head) => bare.routeUpgrade(request, socket, head));\nIf a reverse proxy stands in front: ${PASS_UPGRADES}`;
            return fail('the relay carries requests, but no WebSocket', fix, describeTrouble(websocket));
          }),
        };

  return [
    {
      id: handshake,
      proves: `A ${kind === 'wisp' ? 'Wisp' : 'Bare'} relay answers where the page looks for it, and lets the page in.`,
      needs: [...SERVER, 'project.start', 'page.mixed', ...(kind === 'bare' ? ['wisp.handshake'] : [])],
      judge: (facts) => (kind === 'wisp' && withoutRelay(facts)) || on(judgeHandshake, () => true)(facts),
    },
    {
      id: dns,
      proves: 'The relay resolves names.',
      needs: [handshake, ...limited, ...(kind === 'bare' ? ['wisp.dns'] : [])],
      judge: (facts) => (facts.relays[kind]?.lookup ? on(judgeLookup)(facts) : undefined),
    },
    {
      id: roundtrip,
      proves: 'A request reaches a destination, and its response comes back whole.',
      needs: [handshake, dns, 'project.start', ...limited, ...(kind === 'bare' ? ['wisp.roundtrip'] : [])],
      judge: on(judgeRoundtrip),
    },
    {
      id: `${kind}.site`,
      proves:
        'The destination of `--site` answers this server. If it does not, that is no fault of the proxy.',
      needs: [...needs, dns],
      judge: (facts) => (facts.destination ? on(judgeSite)(facts) : undefined),
    },
    {
      id: `${kind}.headers`,
      proves: 'Large request and response headers get through.',
      needs,
      judge: on(judgeHeaders),
    },
    {
      id: `${kind}.burst`,
      proves: 'As many requests at once as one page makes are all answered.',
      needs: kind === 'bare' ? [handshake, 'project.start'] : needs,
      judge: on(judgeBurst, (relay) => kind === 'bare' && isThrottled(relay.handshake)),
    },
    own,
    {
      id: `${kind}.latency`,
      proves: 'A round trip takes less than a second.',
      needs,
      judge: on(({ latency }) => {
        if (latency === undefined) return skip('no round trip came back');
        const summary = `a round trip takes ${Math.ceil(latency)} ms`;
        return latency < SLOW_MS
          ? pass(summary)
          : warn(summary, "Check the server's load, or move it nearer to its visitors.");
      }),
    },
  ];
}
