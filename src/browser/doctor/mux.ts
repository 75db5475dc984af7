// Talks to a site's bare-mux worker in its own protocol, since the site need not expose its client.
import { describe } from './spy.js';

interface Reply {
  type: string;
  name?: string;
  error?: unknown;
  fetch?: { status: number; body: BodyInit | null };
}

/** Gives null, or what went wrong. */
const errorOf = (work: Promise<unknown>): Promise<string | null> => work.then(() => null, describe);

let port: MessagePort;

function ask(message: object, transfer: Transferable[] = []): Promise<Reply> {
  const { port1, port2 } = new MessageChannel();
  port.postMessage({ message, port: port2 }, [port2, ...transfer]);
  return new Promise((resolve, reject) => {
    port1.onmessage = ({ data }: MessageEvent<Reply>) =>
      data.type === 'error' ? reject(data.error) : resolve(data);
  });
}

/** Gives the name of the transport that is set. */
export async function connect(url: string): Promise<string> {
  const open = (): MessagePort => new SharedWorker(url, 'bare-mux-worker').port;
  port = open();
  // A service worker cannot start a shared one, so it asks the pages for a port.
  navigator.serviceWorker?.addEventListener('message', ({ data }) => {
    if (data?.type !== 'getPort') return;
    const given = open();
    data.port.postMessage(given, [given]);
  });
  return (await ask({ type: 'get' })).name ?? '';
}

export function set(client: string): Promise<string | null> {
  return errorOf(ask({ type: 'set', client: JSON.parse(client) }));
}

/** `pairs` sends the headers as the transports of the next major version want them. */
export async function request(url: string, pairs: boolean): Promise<{ status?: number; text: string }> {
  try {
    const headers = pairs ? [['accept', '*/*']] : { accept: '*/*' };
    const { fetch } = await ask({ type: 'fetch', fetch: { remote: url, method: 'GET', headers } });
    const first = await new Response(fetch!.body).body?.getReader().read();
    return { status: fetch!.status, text: new TextDecoder().decode(first?.value?.slice(0, 2000)) };
  } catch (error) {
    return { text: describe(error) };
  }
}

export function echo(url: string): Promise<string | null> {
  const { port1, port2 } = new MessageChannel();
  const echoed = new Promise<void>((resolve, reject) => {
    port1.onmessage = ({ data: { type, args } }) => {
      if (type === 'open') port1.postMessage({ type: 'data', data: 'doctor' });
      else if (type === 'message' && args[0] === 'doctor') resolve();
      else reject(new Error(`${type}: ${args.map(describe).join(' ')}`));
    };
    const websocket = { url, protocols: [], requestHeaders: {}, channel: port2 };
    ask({ type: 'websocket', websocket }, [port2]).catch(reject);
  });
  // Stock epoxy leaves a new WebSocket asleep until something else happens on its connection.
  const nudge = setInterval(() => void request(new URL('echo', url.replace(/^ws/, 'http')).href, false), 400);
  setTimeout(() => clearInterval(nudge), 5000);
  return errorOf(echoed).finally(() => clearInterval(nudge));
}
