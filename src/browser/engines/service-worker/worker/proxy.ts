// The service worker's work, apart from its events.
import { withoutFragment } from '../../../../web/url.js';
import { asProxyError } from '../../../errors.js';
import { plainGet } from '../../../network/fetch.js';
import type { Carrier } from '../../../transports/types.js';
import { hasIsolatedRun } from '../../isolation.js';
import { CONTROL_PATH, type Calls, type Post, type Profile } from '../messages.js';
import { FOLDER_PATH } from '../wire.js';
import { abort } from './aborts.js';
import { control } from './control.js';
import { keepPagesInStep } from './cookies.js';
import { exchange } from './exchange.js';
import { once } from './files.js';
import { Navigation } from './navigations.js';
import { Networks } from './networks.js';
import { currentFlags, mergeOverrides } from './overrides.js';
import { isRedirected, takeRedirected } from './redirects.js';
import { realUrl, withRequest, withTrueDestination } from './requests.js';
import { failedResponse, fromFolder, withOurHeaders } from './responses.js';
import { Senders, type Initiator } from './senders.js';
import { State } from './state.js';
import type { WorkerEngine } from './types.js';

export class WorkerProxy implements Calls {
  readonly #state: State;
  readonly #networks: Networks;
  readonly #senders: Senders;
  /** Navigations that a frame has announced, by their proxied URL. */
  readonly #prepared = new Map<string, { profile: Profile; post?: Post }>();
  readonly #admitted = new Set<string>();

  readonly started = once(async () => {
    await this.#loaded();
    await this.engine.start(this.#state.overrides);
  });
  readonly #loaded = once(() => Promise.all([this.#state.load(), keepPagesInStep(this.#senders)]));

  constructor(readonly engine: WorkerEngine) {
    this.#state = new State(engine.name);
    this.#networks = new Networks(this.#state);
    this.#senders = new Senders(this.#state, (proxied) => realUrl(engine, proxied));
  }

  async prepare({ profile, url, post }: Parameters<Calls['prepare']>[0]): ReturnType<Calls['prepare']> {
    await this.#loaded();
    this.#state.adopt(profile);
    abort(profile.frame);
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

  isAdmitted(url: string): boolean {
    return this.#admitted.has(withoutFragment(url));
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
    const { network } = this.#networks.of(profile);
    const response = await plainGet(new URL(url), (request) => network.request(request));
    return { status: response.status, body: await response.blob() };
  }

  async #carrierOf(profile: Profile, newPage = false): Promise<Carrier> {
    return (await this.engine.pageCarrier?.(newPage)) ?? this.#networks.of(profile).network;
  }

  /** Responds to a request under the prefix. */
  async respond(event: FetchEvent): Promise<Response> {
    try {
      await this.started();
      return await this.#route(event);
    } catch (error) {
      return failedResponse(event.request, asProxyError(error, 'engine'));
    }
  }

  /** A site under the isolated engine can send a frame here, to have its code run on the front end's origin. */
  async #mayBeIsolatedSite(event: FetchEvent): Promise<boolean> {
    const { request } = event;
    return (
      request.destination !== 'document' &&
      !request.referrer.startsWith(`${location.origin}/`) &&
      !isRedirected(event, realUrl(this.engine, request.url)) &&
      (await hasIsolatedRun()) &&
      !(await this.#senders.isClaimed(request))
    );
  }

  async #route(event: FetchEvent): Promise<Response> {
    const { request, clientId, resultingClientId } = event;
    const [{ engine }, state, senders] = [this, this.#state, this.#senders];
    const proxied = withoutFragment(request.url);
    const path = proxied.slice(engine.prefix.length);
    const isNavigation = request.mode === 'navigate';
    const prepared = isNavigation ? this.#prepared.get(proxied) : undefined;
    if (prepared) this.#prepared.delete(proxied);
    if (isNavigation && !prepared && (await this.#mayBeIsolatedSite(event))) return Response.error();
    const profile = prepared?.profile ?? state.profileOf(resultingClientId, clientId, request.referrer);
    const carrier = (): Promise<Carrier> => this.#carrierOf(profile, isNavigation);
    if (path.startsWith(CONTROL_PATH))
      return control(event, path.slice(CONTROL_PATH.length), {
        state,
        senders,
        frame: profile.frame,
        carrier,
      });

    let given = withTrueDestination(event);
    if (path.startsWith(FOLDER_PATH))
      return fromFolder(engine, path.slice(FOLDER_PATH.length), given.request);
    const url = realUrl(engine, proxied);
    const redirected = takeRedirected(event, url);
    const isOwnChoice = prepared || (isNavigation && this.#admitted.delete(proxied));
    const initiator: Initiator =
      isNavigation && redirected
        ? { client: redirected.request.client }
        : isOwnChoice
          ? {}
          : await senders.initiatorOf(event);
    const page = senders.add(resultingClientId, url, initiator);
    if (resultingClientId) state.adopt(profile, resultingClientId, proxied);

    // Scramjet fails on a sender that stands at no site's URL, as its helper for synchronous XHR does.
    const fromHelper = request.referrer.startsWith(engine.prefix + CONTROL_PATH);
    if (prepared || fromHelper)
      given = withRequest({ request: given.request, clientId: '' }, { referrer: '' });
    const frame = request.destination === 'document' ? '' : profile.frame;
    return exchange(engine, given, {
      profile,
      initiator,
      redirected,
      navigation: isNavigation ? new Navigation(page, frame, state.overrides, initiator.download) : undefined,
      post: prepared?.post,
      carrier: await carrier(),
      transport: () => this.#networks.of(profile).using?.name ?? '',
      event,
    }).finally(() => resultingClientId && event.waitUntil(state.save()));
  }

  /** One of the engine's own. A worker that runs it asks in the name of the page that made it. */
  async script(event: FetchEvent, text: () => Promise<string>): Promise<Response> {
    const maker = event.resultingClientId && this.#state.senders.get(event.clientId);
    if (maker) this.#state.senders.set(event.resultingClientId, maker);
    return withOurHeaders(
      new Response(await text(), { headers: { 'content-type': 'text/javascript; charset=utf-8' } }),
    );
  }
}
