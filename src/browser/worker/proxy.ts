// The service worker's work, apart from its events.
import { asProxyError } from '../errors.js';
import { withRequest } from '../mends/worker/http.js';
import { fetchThrough } from '../transports/follow.js';
import type { Carrier } from '../transports/types.js';
import { exchange, failedResponse, withOurHeaders } from './exchange.js';
import { once } from './files.js';
import { announceForm } from './forms.js';
import { CONTROL_PATH, type Calls, type Post, type Profile } from './messages.js';
import { Networks, tell } from './networks.js';
import { currentFlags, mergeOverrides } from './overrides.js';
import { openSocket, writeSocket, type SocketRequest } from './sockets.js';
import { State } from './state.js';
import type { MendedEngine } from './types.js';

const withoutFragment = (url: string): string => url.split('#', 1)[0]!;

export class WorkerProxy implements Calls {
  readonly #state: State;
  readonly #networks: Networks;
  /** Navigations that a frame has announced, by their proxied address. */
  readonly #prepared = new Map<string, { profile: Profile; post?: Post }>();
  readonly #admitted = new Set<string>();

  readonly started = once(async () => {
    await this.#loaded();
    await this.engine.start(this.#state.overrides);
  });
  readonly #loaded = once(() => this.#state.load());

  /** `pageCarrier` gives the transport that a front end has set by itself, if there is one. */
  constructor(
    name: string,
    readonly engine: MendedEngine,
    private readonly pageCarrier?: (newPage: boolean) => Promise<Carrier | undefined>,
  ) {
    this.#state = new State(name);
    this.#networks = new Networks(this.#state);
  }

  async prepare({ profile, url, post }: Parameters<Calls['prepare']>[0]): ReturnType<Calls['prepare']> {
    await this.#loaded();
    this.#state.adopt(profile);
    const running = this.#networks.of(profile);
    const [name] = await Promise.all([running.network.ready(), this.started(), this.#state.save()]);
    // One that was cancelled must not lend its form to a later visit.
    for (const [key, earlier] of this.#prepared)
      if (earlier.profile.frame === profile.frame) this.#prepared.delete(key);
    this.#prepared.set(withoutFragment(url), { profile, post });
    return running.using ?? { name };
  }

  async keep(profile: Profile): Promise<void> {
    await this.#loaded();
    this.#state.renew(profile);
  }

  async admit(url: string): Promise<void> {
    this.#admitted.add(withoutFragment(url));
  }

  takeAdmission(url: string): boolean {
    return this.#admitted.delete(withoutFragment(url));
  }

  async configure(patch: Record<string, unknown>): Promise<void> {
    await this.started();
    this.#state.overrides = mergeOverrides(this.#state.overrides, patch);
    await Promise.all([this.engine.start(this.#state.overrides), this.#state.save()]);
  }

  async flags(): Promise<Record<string, boolean>> {
    await this.#loaded();
    return currentFlags(this.#state.overrides).flags;
  }

  async fetch({ profile, url }: Parameters<Calls['fetch']>[0]): ReturnType<Calls['fetch']> {
    const response = await fetchThrough(this.#networks.of(profile).network, new URL(url));
    return { status: response.status, body: await response.blob() };
  }

  async #carrierOf(profile: Profile, newPage = false): Promise<Carrier> {
    return (await this.pageCarrier?.(newPage)) ?? this.#networks.of(profile).network;
  }

  /** Answers a request under the prefix. */
  async respond(event: FetchEvent): Promise<Response> {
    const { request, clientId, resultingClientId } = event;
    try {
      await this.started();
      const address = withoutFragment(request.url);
      const prepared = request.mode === 'navigate' ? this.#prepared.get(address) : undefined;
      if (prepared) this.#prepared.delete(address);
      const profile =
        prepared?.profile ?? this.#state.profileOf(resultingClientId, clientId, request.referrer);
      if (resultingClientId) {
        this.#state.adopt(profile, resultingClientId, address);
        event.waitUntil(this.#state.save());
      }
      if (address.startsWith(this.engine.prefix + CONTROL_PATH)) return await this.#control(request, profile);
      return await exchange(this.engine, this.#withTrueSender(event, prepared !== undefined), {
        profile,
        post: prepared?.post,
        overrides: this.#state.overrides,
        carrier: await this.#carrierOf(profile, request.mode === 'navigate'),
        transport: () => this.#networks.of(profile).using?.name ?? '',
      });
    } catch (error) {
      return failedResponse(request, asProxyError(error, 'engine'));
    }
  }

  /**
   * An address that the frame opened does not come from the page that it showed before. Nor does a request of
   * Scramjet's helper for synchronous XHR, which stands under the prefix but at no site's address.
   */
  #withTrueSender(event: FetchEvent, openedByFrame: boolean): FetchEvent {
    const fromHelper = event.request.referrer.startsWith(this.engine.prefix + CONTROL_PATH);
    if (!openedByFrame && !fromHelper) return event;
    return withRequest(
      { request: event.request, clientId: '' } as FetchEvent,
      fromHelper ? { referrer: '' } : {},
    );
  }

  async script(text: () => Promise<string>): Promise<Response> {
    return withOurHeaders(
      new Response(await text(), { headers: { 'content-type': 'text/javascript; charset=utf-8' } }),
    );
  }

  /** What our runtime in a proxied page asks for. */
  async #control(request: Request, profile: Profile): Promise<Response> {
    const [verb, id = ''] = request.url.slice((this.engine.prefix + CONTROL_PATH).length).split('/');
    if (verb === 'connect') {
      const wanted = (await request.json()) as SocketRequest;
      const cookie = await this.engine.cookiesFor(new URL(wanted.url.replace(/^ws/, 'http')));
      return openSocket(await this.#carrierOf(profile), wanted, cookie);
    }
    if (verb === 'send') writeSocket(id, new Uint8Array(await request.arrayBuffer()));
    if (verb === 'form') announceForm((await request.json()) as string[]);
    if (verb === 'report')
      tell(profile.frame, { type: 'debug', event: { ...(await request.json()), type: 'error' } });
    return new Response(null, { status: 204 });
  }
}
