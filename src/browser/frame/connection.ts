// A frame's way to its relays: the settings, the password, and a transport in this page for engines that want one.
import type { TransportChoice, TransportName } from '../../protocol/names.js';
import type { Site } from '../engines/types.js';
import { defaultNetworkSettings, wasmUrl } from '../site.js';
import { failure, statusFailure } from '../transports/failures.js';
import { httpUrl } from '../transports/relay.js';
import type { Network, NetworkSettings } from '../transports/types.js';

let wispOverride: string | undefined;

/** Sandstone's way to name the relay. It holds for every frame in the page, from its next navigation. */
export const network = {
  set_websocket(url: string): void {
    wispOverride = new URL(url, location.href).href.replace(/^http/, 'ws');
  },
};

const TOKEN_KEY = 'proxyctl.token.v1';

/** Storage may be refused, and then a reload asks for the password again. */
function storedToken(relay: string, token?: string): string | undefined {
  try {
    if (token) sessionStorage.setItem(`${TOKEN_KEY} ${relay}`, token);
    return sessionStorage.getItem(`${TOKEN_KEY} ${relay}`) ?? undefined;
  } catch {
    return token;
  }
}

export class Connection {
  choice: TransportChoice | undefined;
  #token: string | undefined;
  #renewal: ReturnType<typeof setTimeout> | undefined;
  #running: { key: string; settings: NetworkSettings; network: Promise<Network> } | undefined;

  constructor(
    private readonly roots: string[] | undefined,
    private readonly onTransport: (name: TransportName, why?: string) => void,
  ) {}

  settings(site: Site): NetworkSettings {
    const defaults = defaultNetworkSettings(site);
    const wisp = wispOverride ?? defaults.wisp;
    const token = this.#token ?? storedToken(wisp ?? defaults.bare ?? '');
    return { ...defaults, wisp, transport: this.choice ?? defaults.transport, roots: this.roots, token };
  }

  network(site: Site): Promise<Network> {
    const settings = this.settings(site);
    const key = JSON.stringify({ ...settings, token: undefined });
    if (this.#running?.key === key) {
      this.#running.settings.token = settings.token;
      return this.#running.network;
    }
    this.#stop();
    const network = import('../transports/network.js').then(({ createNetwork }) =>
      createNetwork(settings, {
        load: (name) =>
          name === 'libcurl' ? import('../transports/libcurl.js') : import('../transports/epoxy.js'),
        locate: (path) => wasmUrl(site.root, path),
        onTransport: this.onTransport,
      }),
    );
    this.#running = { key, settings, network };
    return network;
  }

  /** On our own origin the gate sets a cookie. Elsewhere it gives a token, renewed while this page is open. */
  async login(site: Site, password: string): Promise<void> {
    const { wisp, bare } = this.settings(site);
    const relay = wisp ?? bare ?? site.root.href;
    const gate = new URL('../proxyctl/', httpUrl(relay));
    const own = gate.origin === location.origin;
    const response = await fetch(new URL(own ? 'login' : 'token', gate), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ password }),
    }).catch(() => Promise.reject(failure('relay-unreachable', relay)));
    if (!response.ok)
      throw response.status === 401 ? failure('password-wrong') : statusFailure(response.status, relay);
    if (own) return;
    const { token, expiresIn } = (await response.json()) as { token: string; expiresIn: number };
    this.#token = storedToken(relay, token);
    clearTimeout(this.#renewal);
    this.#renewal = setTimeout(() => this.login(site, password).catch(() => {}), (expiresIn * 1000) / 2);
  }

  #stop(): void {
    this.#running?.network.then(
      (running) => running.close(),
      () => {},
    );
    this.#running = undefined;
  }

  close(): void {
    clearTimeout(this.#renewal);
    this.#stop();
  }
}
