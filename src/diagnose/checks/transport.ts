import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import { TRANSPORTS, type TransportName } from '../../protocol/names.js';
import { judgeTransport } from '../../protocol/trial-verdicts.js';
import { relayDials } from '../../driver/visit.js';
import type { Facts } from '../facts.js';
import {
  browsed,
  crashOf,
  isScramjet2,
  isWorkerless,
  NOT_REACHED,
  PAGE,
  pathOf,
  RELAYS,
  stayedPut,
  WORKER,
} from './common.js';

type Browsed = Facts & Required<Pick<Facts, 'browsing'>>;

const SET_IT = `Set one, and wait for it, before the page navigates:
  <script src="/baremux/index.js"></script>
  const connection = new BareMux.BareMuxConnection('/baremux/worker.js');
  await connection.setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }]);`;

/** What bare-mux says while it has none. */
const NO_TRANSPORT = /no bare clients/;

function judgeSet(facts: Browsed): Verdict {
  const { visit, stock } = facts.browsing;
  const { landing, transports, typed } = visit;
  const call = transports.at(-1);
  if (visit.error) return NOT_REACHED;
  if (!call) {
    if (isWorkerless(facts) && relayDials(visit).length === 0) return skip('this engine uses none');
    if (visit.results || stock?.results || relayDials(visit).length > 0)
      return pass('the page has a transport of its own, without bare-mux 2');
    if (visit.sharedWorkers.some(({ state }) => state !== 'done'))
      return skip("bare-mux's shared worker did not start");
    const bundle = facts.assets?.flatMap(({ fetched }) =>
      fetched.ok && fetched.content.is === 'ultraviolet.bundle' ? fetched.content : [],
    )[0];
    const isOlder = bundle && !bundle.version?.startsWith('2');
    const name = facts.layout?.engine?.name;
    const usesMux =
      visit.sharedWorkers.length > 0 ||
      name === 'ultraviolet' ||
      (name === 'scramjet' && !isScramjet2(facts));
    if ((isOlder && name === 'ultraviolet') || !usesMux) return skip('this engine does not use bare-mux 2');
    // The box may be for something else, and the transport set where doctor did not look.
    if (typed !== undefined && !visit.responded && !crashOf(facts))
      return skip('the page did not come to that');
    if (typed === undefined && visit.hasButtons && !crashOf(facts))
      return skip('the page has no URL box, and has set none yet');
    if (facts.site!.transports.length > 0 && stayedPut(facts)) return skip('the page did not come to that');
    const summary =
      typed === undefined
        ? 'the page sets no transport, and has no address box that would make it'
        : 'the page sets no transport, even when a URL is submitted';
    return fail(summary, SET_IT, crashOf(facts) ?? landing?.error);
  }
  const early = landing?.error && (landing.transport === undefined || NO_TRANSPORT.test(landing.error));
  if (early && call.state === 'done' && !stock?.forgotten)
    return soften(
      fail('the page navigates before its transport is set', SET_IT, landing.error),
      landing.transport &&
        stock?.results &&
        'It had begun to set one, which is enough on a quick machine. A second try worked.',
    );
  if (stock?.forgotten) {
    const fix =
      'Keep the page that set it open, and show proxied pages in an iframe:\n  iframe.src = proxiedUrl; // not location.href';
    const result = fail(
      "bare-mux's shared worker ended, and the transport with it",
      fix,
      landing?.error,
      'A browser ends it when no page holds it, and later requests then hang or fail.',
    );
    return soften(result, visit.results && 'The first page loaded, but the next will not.');
  }
  return pass(`the page sets ${call.module ? pathOf(call.module, facts) : 'a transport'}`);
}

function judgeLoad(facts: Browsed): Verdict {
  const { transports, sharedWorkers } = facts.browsing.visit;
  const [call, worker] = [transports.at(-1), sharedWorkers.at(-1)];
  if (worker && worker.state !== 'done' && call?.state !== 'done') {
    const fix =
      "Give the connection the worker of the same bare-mux as the page's:\n  new BareMux.BareMuxConnection('/baremux/worker.js')";
    return fail(
      `bare-mux's shared worker ${pathOf(worker.url, facts)} does not ${worker.state === 'failed' ? 'start' : 'answer'}`,
      fix,
    );
  }
  if (!call) return skip('the page sets none through bare-mux');
  const name = call.module ? pathOf(call.module, facts) : 'the transport';
  if (call.state === 'done') return pass(`${name} loads`);
  return fail(`${name} does not load`, CALLS, call.error ?? 'setTransport() never finished.');
}

const CALLS = `Check the module's path and its arguments:
  setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }])
  setTransport('/libcurl/index.mjs', [{ websocket: wispUrl }])
  setTransport('/baremod/index.mjs', [bareUrl])`;

function judgeRequest(facts: Browsed): Verdict {
  const { visit, stock } = facts.browsing;
  const call = visit.transports.at(-1);
  if (call?.state === 'done' && /epoxy|curl/.test(call.module ?? '') && !call.wisp && !visit.results) {
    return fail(`${pathOf(call.module!, facts)} is given no Wisp URL`, CALLS, stock?.request?.text);
  }
  if (visit.results)
    return pass(
      `it carried a page and its files${relayDials(visit)[0]?.stoodIn ? ', which doctor sent back in place of the relay' : ''}`,
    );
  if (stock?.request && !stock.request.status) {
    return fail(
      'the relay works, but the transport does not carry a request to it',
      CALLS,
      stock.request.text,
    );
  }
  const { error, byServer } = visit.landing ?? {};
  if (
    error &&
    !byServer &&
    !NO_TRANSPORT.test(error) &&
    stock?.results &&
    (stock.decoded ?? visit.typed) === visit.typed
  ) {
    const fix =
      'libcurl-transport 1 does this while its wasm loads. Spend a request on it after setTransport(), or use epoxy:\n  await new BareMux.BareClient().fetch(url).catch(() => {});';
    return warn("the transport fails a visitor's first request, and carries later ones", fix, error);
  }
  if (stock?.request) return pass(`it carried a request, answered with ${stock.request.status}`);
  return stock?.results ? pass('it carried a page and its files') : skip('no transport was there to try');
}

function ownTransport(name: TransportName): Check<Facts> {
  return {
    id: `transport.${name}`,
    proves: `On a proxyctl site, ProxyFrame loads ${name}, and it carries a page and a WebSocket.`,
    needs: [
      ...WORKER,
      ...(name === 'bare' ? ['bare.*'] : ['wisp.*']),
      ...TRANSPORTS.slice(0, TRANSPORTS.indexOf(name)).map((other) => `transport.${other}`),
    ],
    judge: (facts) => {
      const manifest = facts.site?.ours?.manifest;
      if (!manifest?.transports.includes(name)) return undefined;
      return browsed(({ browsing, layout }) => {
        const trial = browsing.trials?.find(({ transport }) => transport === name);
        if (!trial) return skip('no page could be tried with it');
        const isFirst =
          layout.framed &&
          name === (manifest.transport === 'auto' ? manifest.transports[0] : manifest.transport);
        return soften(judgeTransport(trial), !isFirst && 'Visitors do not start with this transport.');
      })(facts);
    },
  };
}

export const transportChecks: Check<Facts>[] = [
  {
    id: 'transport.set',
    proves:
      'The page sets a transport, at its start or when a URL is submitted, before it navigates; and it stays set.',
    needs: [...PAGE, 'page.scripts', 'worker.script', 'worker.scope', 'worker.storage', 'worker.registers'],
    judge: browsed(judgeSet, 'stock'),
  },
  {
    id: 'transport.loads',
    proves: "bare-mux's shared worker starts, and loads the transport with the page's arguments.",
    needs: [...PAGE, 'wisp.handshake', 'bare.handshake', 'transport.set'],
    judge: browsed(judgeLoad, 'stock'),
  },
  {
    id: 'transport.request',
    proves: 'That transport carries a request.',
    needs: [...PAGE, ...RELAYS, 'transport.set', 'transport.loads'],
    judge: browsed(judgeRequest, 'stock'),
  },
  {
    id: 'transport.websocket',
    proves: 'That transport carries a WebSocket.',
    needs: [...PAGE, ...RELAYS, 'wisp.idle', 'bare.websocket', 'transport.request'],
    judge: browsed(({ browsing: { stock } }) => {
      if (stock?.websocket === undefined) return skip('it has no echo server within its reach');
      if (stock.websocket === null) return pass('it carried a WebSocket');
      return fail(
        'the transport carries requests, but no WebSocket',
        `Let upgrades through to the relay, or use another transport. ${CALLS}`,
        stock.websocket,
      );
    }, 'stock'),
  },
  ...TRANSPORTS.map(ownTransport),
];
