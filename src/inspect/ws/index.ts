import { createInterface } from 'node:readline';
import { peerError, type Peer } from '../../client/errors.js';
import { withoutHeaders } from '../../client/headers.js';
import { interrupted, stopwatch } from '../../client/limits.js';
import type { HeaderList } from '../../client/types.js';
import { packageJson } from '../../package.js';
import { errorColors } from '../../terminal.js';
import { fileSink } from '../fetch/sinks.js';
import { duration, parseUrl, refuse, wholeNumber, withoutCredentials } from '../input.js';
import { failureLine, failureOf, JsonList, note } from '../output.js';
import {
  authorizationIn,
  BARE_TLS_NOTE,
  parseHeaders,
  parseLimits,
  parseTls,
  TOKEN,
} from '../request-flags.js';
import type { RequestFlags } from '../request-flags.js';
import { openRoutes, type RouteFlags } from '../routes.js';
import { HELP, parseAction, parseLine, type Action } from './actions.js';
import { Conversation } from './conversation.js';
import { eventLine, type Event } from './events.js';

interface WsFlags extends RequestFlags, RouteFlags {
  protocol?: string[];
  script?: [flag: string, value: string][];
  fragment?: string;
  wait?: string;
  output?: string;
}

function headersOf(url: URL, flags: WsFlags): HeaderList {
  const { add, replaced } = parseHeaders(flags.header);
  const authorization = authorizationIn(url);
  const defaults: HeaderList = [['User-Agent', `proxyctl/${packageJson.version}`]];
  if (authorization) defaults.push(['Authorization', authorization]);
  const owned = add.find(([name]) => /^(connection|sec-websocket-.*)$/i.test(name));
  if (owned)
    refuse(
      `The header ${owned[0]} belongs to the handshake.`,
      'Leave it out; --protocol offers a subprotocol.',
    );
  return [...withoutHeaders(defaults, replaced), ...add];
}

function protocolsOf({ protocol = [] }: WsFlags): string[] {
  const names = new Set(protocol.flatMap((list) => list.split(/\s*,\s*/)));
  for (const name of names)
    if (!TOKEN.test(name)) refuse(`"${name}" cannot be a subprotocol.`, 'Use a plain word.');
  return [...names];
}

/** The lines of stdin as actions. A typing mistake is forgiven; a mistake in a piped script ends it. */
async function* typed(conversation: Conversation): AsyncGenerator<Action> {
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
  void conversation.ended.then(() => lines.close());
  if (process.stdin.isTTY) note('Type a message, or /help. Ctrl-D closes.');
  try {
    for await (const line of lines) {
      try {
        yield parseLine(line);
      } catch (error) {
        if (!process.stdin.isTTY) throw error;
        console.error(`${errorColors.red('✖')} ${failureLine(failureOf(error))}`);
      }
    }
  } finally {
    process.stdin.destroy();
  }
}

/** Tells whether all was sent before the connection closed. */
async function converse(
  conversation: Conversation,
  actions: Iterable<Action> | AsyncIterable<Action>,
  wait?: number,
): Promise<boolean> {
  let close = { code: 1000, reason: '' };
  for await (const action of actions) {
    if (action.type === 'close') {
      close = action;
      break;
    }
    if (!conversation.isOpen) return false;
    if (action.type === 'help') console.error(HELP);
    else await conversation.perform(action);
  }
  await conversation.quiet(wait);
  await conversation.close(close.code, close.reason);
  return true;
}

export async function run(text: string, flags: WsFlags): Promise<boolean> {
  const given = parseUrl(text, 'ws');
  const peer: Peer = { layer: 'destination', url: new URL(withoutCredentials(given)) };
  const script = flags.script?.map(([name, value]) => parseAction(name, value));
  if (script?.slice(0, -1).some(({ type }) => type === 'close'))
    refuse('Nothing can be sent after --close.', 'Put it last.');
  const size = flags.fragment === undefined ? 0 : wholeNumber('--fragment', flags.fragment, 1);
  const byHand = !script && process.stdin.isTTY;
  const wait = flags.wait !== undefined ? duration('--wait', flags.wait) : byHand ? 0 : undefined;
  const tls = parseTls('--cacert', flags.cacert, flags.insecure);
  const options = { headers: headersOf(given, flags), protocols: protocolsOf(flags), tls };
  const limitsFromNow = parseLimits(flags);

  const { routes, close } = await openRoutes(flags, limitsFromNow());
  const route = routes[0]!;
  const [limits, elapsed] = [limitsFromNow(), stopwatch()];
  const list = flags.json ? new JsonList('events') : undefined;
  const file = flags.output === undefined ? undefined : fileSink(flags.output);
  const event = (what: Event): void =>
    list ? list.add({ ms: elapsed(), ...what }) : console.log(eventLine(what, elapsed()));
  try {
    if (route.name === 'bare' && (flags.cacert || flags.insecure)) note(BARE_TLS_NOTE);
    const open = await route.webSocket(peer.url, { ...options, ...limits });
    const payload = (bytes: Buffer): void => void file?.write(bytes);
    const conversation = new Conversation(open, peer, route.name === 'bare', { event, payload });
    event({
      type: 'open',
      url: peer.url.href,
      via: route.name,
      protocol: open.protocol,
      timings: open.timings,
    });
    limits.signal?.addEventListener('abort', () =>
      conversation.abort(interrupted(limits.signal!, peer, 'end the conversation')),
    );
    process.once('SIGINT', () => void conversation.close(1000, ''));

    await conversation.perform({ type: 'fragment', size });
    const talking = converse(conversation, script ?? typed(conversation), wait);
    talking.catch((error: Error) => conversation.abort(error));
    const failure = await conversation.ended;
    if (failure) throw failure;
    if (!(await talking)) throw peerError(peer, 'reset', 'closed the connection before all was sent', '');
    await file?.end(true);
    list?.end({ ok: true });
    return true;
  } catch (error) {
    list?.end({ ok: false, error: failureOf(error) });
    throw error;
  } finally {
    await close();
  }
}
