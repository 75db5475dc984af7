// The broker's hold on one site host: a hidden link frame, and through it a port to the host's worker.
import { OWN_PATH } from '../../../../protocol/sites.js';
import { ProxyError } from '../../../errors.js';
import { Channel, within } from '../channel.js';
import { LINK_NAME, type BrokerForWorker, type ClientRecord, type WorkerForBroker } from '../messages.js';
import type { SiteIdentity } from '../urls.js';
import { rememberHost } from './storage.js';

export type WorkerChannel = Channel<WorkerForBroker, BrokerForWorker>;

const LINK_MS = 20_000;
export const REPLY_MS = 2500;
/** The frame's greeting is sent before its `load`, but may come by a slower way. */
const AFTER_LOAD_MS = 2000;

export function hostsUnreachable(pattern: string): ProxyError {
  return new ProxyError({
    layer: 'server',
    code: 'no-site-hosts',
    message: `The isolated engine gives each site a host like ${pattern}, and these do not respond.`,
    fix: 'Choose another engine. The operator can run proxyctl doctor to check the wildcard DNS record, the certificate and the frame-src policy.',
  });
}

export class SiteHost {
  readonly link = `${LINK_NAME} ${crypto.randomUUID()}`;
  readonly clients = new Map<string, ClientRecord>();
  lastUsed = Date.now();
  #frame: HTMLIFrameElement | undefined;
  #latest: { at: number; channel: Promise<WorkerChannel> } | undefined;
  #greeted = Promise.withResolvers<void>();
  #refused = Promise.withResolvers<never>();

  constructor(
    readonly identity: SiteIdentity,
    private readonly calls: (host: SiteHost) => BrokerForWorker,
  ) {}

  /** The origin with whose rights the host's pages act. */
  get origin(): string {
    return this.identity.isOpaque ? 'null' : this.identity.origin;
  }

  get isLinked(): boolean {
    return this.#frame?.isConnected ?? false;
  }

  /** A new port, unless one is younger than `ms`: nothing shows that the browser has stopped the worker behind one. */
  connect(ms: number = 0): Promise<WorkerChannel> {
    if (this.#latest && Date.now() - this.#latest.at < ms) return this.#latest.channel;
    return (this.#latest = { at: Date.now(), channel: this.#connect() }).channel;
  }

  async #connect(): Promise<WorkerChannel> {
    this.lastUsed = Date.now();
    if (!this.isLinked) this.#addFrame();
    try {
      // A worker that an upgrade is replacing takes a port and never replies.
      const tries: Promise<WorkerChannel>[] = [this.#refused.promise];
      while (tries.length <= LINK_MS / REPLY_MS) {
        tries.push(this.#handOverPort());
        const channel = await within(REPLY_MS, Promise.race(tries));
        if (channel) return channel;
      }
      throw hostsUnreachable(this.identity.pattern);
    } catch (error) {
      this.unlink();
      throw error;
    }
  }

  /** A greeting after the first means that the worker has started again. */
  greeted(source: unknown, error: string | undefined): void {
    if (source !== this.#frame?.contentWindow) return;
    if (error === undefined) {
      if (this.#frame!.dataset.greeted) this.connect().catch(() => {});
      this.#frame!.dataset.greeted = 'yes';
      return this.#greeted.resolve();
    }
    this.#refused.reject(
      new ProxyError({
        layer: 'browser',
        code: 'no-service-worker',
        message: `This browser refuses a service worker to the isolated engine's frames (${String(error).slice(0, 200)}).`,
        fix: `Open the proxy at ${this.identity.pattern.replace('*.', '')}, or choose the sandbox engine.`,
      }),
    );
  }

  /** Whether a frame beside the link frame shows a document of this host. Undefined for one in a shadow tree. */
  async isShownIn(view: Window | null): Promise<boolean | undefined> {
    const index = (): number => Array.from(window as ArrayLike<Window>).indexOf(view!);
    if (index() < 0) return undefined;
    if (!this.isLinked) await this.connect();
    const { port1, port2 } = new MessageChannel();
    this.#frame!.contentWindow!.postMessage({ frame: index() }, this.identity.host, [port2]);
    const reply = await within(REPLY_MS, new Promise<MessageEvent>((resolve) => (port1.onmessage = resolve)));
    port1.close();
    return reply?.data === true;
  }

  unlink(): void {
    this.#frame?.remove();
    this.#frame = this.#latest = undefined;
  }

  async #handOverPort(): Promise<WorkerChannel> {
    await this.#greeted.promise;
    const { port1, port2 } = new MessageChannel();
    const channel: WorkerChannel = new Channel(port1, this.calls(this));
    this.#frame!.contentWindow!.postMessage({ link: this.link }, this.identity.host, [port2]);
    await channel.ask('hello', { identity: this.identity, clients: [...this.clients.values()] });
    return channel;
  }

  #addFrame(): void {
    const { host, pattern } = this.identity;
    const frame = (this.#frame = document.createElement('iframe'));
    const refused = (this.#refused = Promise.withResolvers());
    refused.promise.catch(() => {});
    this.#greeted = Promise.withResolvers();
    Object.assign(frame, { name: LINK_NAME, src: `${host}${OWN_PATH}link` });
    frame.style.setProperty('display', 'none', 'important');
    frame.onload = () =>
      setTimeout(() => frame.dataset.greeted || refused.reject(hostsUnreachable(pattern)), AFTER_LOAD_MS);
    document.documentElement.append(frame);
    rememberHost(host);
  }
}
