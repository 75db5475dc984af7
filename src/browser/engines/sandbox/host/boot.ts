// Puts a fresh, empty, locked-down document in a frame, and gets a private channel to it.
import { ProxyError } from '../../../errors.js';

export const SANDBOX_FLAGS = 'allow-scripts allow-forms allow-modals allow-pointer-lock';
/** What a page in a tab may do unasked, and a frame of another origin only by leave. */
export const PERMISSIONS = 'autoplay *; clipboard-write *';

// Nothing here names a network scheme. Frames and workers inherit the policy, and a page can only tighten it.
const POLICY = [
  'default-src blob: data:',
  "script-src blob: data: 'unsafe-inline' 'unsafe-eval'",
  "style-src blob: data: 'unsafe-inline'",
  'frame-src blob:',
  'object-src blob:',
  "form-action 'none'",
].join('; ');

const BOOT_MS = 30_000;

function bootDocument(secret: string, depth: number): Blob {
  // A blob has the host's origin anywhere but in a sandbox, so there it must do nothing.
  // The runtime runs as a script element, whose compiled code the browser keeps from one page to the next.
  const script = `if (origin === 'null') {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => {
      const script = document.createElement('script');
      script.text = 'document.currentScript.runtime = (function () {' + data.runtime + '\\n})()';
      document.head.appendChild(script).runtime.start(port1, data);
    };
    parent${'.parent'.repeat(depth)}.postMessage('${secret}', '*', [port2]);
  }`;
  const html = `<!doctype html><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${POLICY}">
    <meta http-equiv="x-dns-prefetch-control" content="off"><script>${script}</script>`;
  return new Blob([html], { type: 'text/html' });
}

/** Resolves with the first message to `outer`, from a sandboxed window, that `accepts` likes. */
export function nextMessage(
  outer: Window,
  accepts: (event: MessageEvent) => boolean,
  signal: AbortSignal,
): Promise<MessageEvent> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const settle = (): void => {
      outer.removeEventListener('message', listener);
      signal.removeEventListener('abort', abort);
    };
    const abort = (): void => (settle(), reject(signal.reason));
    const listener = (event: MessageEvent): void => {
      if (event.origin !== 'null' || !accepts(event)) return;
      settle();
      resolve(event);
    };
    outer.addEventListener('message', listener);
    signal.addEventListener('abort', abort);
  });
}

/**
 * The page that is being replaced still runs, in the same window. What tells the new document from it is a
 * secret that only the new document's source holds.
 */
export async function boot(
  outer: Window,
  target: Window,
  depth: number,
  signal: AbortSignal,
): Promise<MessagePort> {
  const secret = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const url = URL.createObjectURL(bootDocument(secret, depth));
  const stop = new AbortController();
  const abort = (): void => stop.abort(signal.reason);
  const timer = setTimeout(() => stop.abort(notStarted()), BOOT_MS);
  signal.addEventListener('abort', abort);
  try {
    signal.throwIfAborted();
    target.location.replace(url);
    const isOurs = ({ source, data, ports }: MessageEvent): boolean =>
      source === target && data === secret && ports.length === 1;
    const port = (await nextMessage(outer, isOurs, stop.signal)).ports[0]!;
    // Into this realm: a popup's port would give that window's ArrayBuffers, and end with it.
    return outer === window ? port : structuredClone(port, { transfer: [port] });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
    URL.revokeObjectURL(url);
  }
}

function notStarted(): ProxyError {
  return new ProxyError({
    layer: 'engine',
    code: 'sandbox-not-started',
    message: 'The sandboxed frame did not start.',
    fix: 'Reload this tab. If the page around the frame has a content security policy, it must allow blob: frames, inline scripts and eval.',
  });
}
