import type { Config } from '../config/schema.js';
import { UserError } from '../errors.js';

export interface Relays {
  wisp: string | null;
  bare: string | null;
}

const EXAMPLES = { wisp: 'wss://relay.example/wisp/', bare: 'https://relay.example/bare/' };

function relayUrl(relay: keyof Relays, text: string | undefined): string | null {
  if (text === undefined) return null;
  const url = /^(ws|http)s?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url) throw new UserError(`--${relay} is not a whole URL.`, `Write it like ${EXAMPLES[relay]}`, 2);
  if (url.username || url.password || url.searchParams.has('token')) {
    const fix = 'Leave it out: the page asks visitors for the password.';
    throw new UserError(`--${relay} holds a secret, which every visitor could read.`, fix, 2);
  }
  url.protocol = url.protocol.replace(/^(ws|http)/, relay === 'wisp' ? 'ws' : 'http');
  // Clients of both protocols need the last slash.
  if (!url.pathname.endsWith('/')) url.pathname += '/';
  url.hash = '';
  return url.href;
}

/** Checks the relays of a site that has none of its own, and spells them as the browser needs. */
export function chooseRelays({ transport }: Config, given: { wisp?: string; bare?: string }): Relays {
  const relays = { wisp: relayUrl('wisp', given.wisp), bare: relayUrl('bare', given.bare) };
  if (!relays.wisp && !relays.bare) {
    throw new UserError(
      'A static site needs a relay elsewhere.',
      `Run "proxyctl serve --relay-only" on a server, and name it: --wisp ${EXAMPLES.wisp}`,
      2,
    );
  }
  const needed = transport === 'bare' ? 'bare' : 'wisp';
  if (transport !== 'auto' && !relays[needed]) {
    const fix = `Add --${needed} ${EXAMPLES[needed]}, or set "transport" to "auto".`;
    throw new UserError(`The project's transport, ${transport}, needs --${needed}.`, fix, 2);
  }
  return relays;
}

/** The relays that a browser refuses to reach from an HTTPS page. */
export function insecureRelays({ wisp, bare }: Relays): string[] {
  return [wisp, bare].filter(
    (url): url is string =>
      url !== null &&
      /^(ws|http):/.test(url) &&
      !/(^|\.)localhost$|^127\.[\d.]+$|^\[::1\]$/.test(new URL(url).hostname),
  );
}
