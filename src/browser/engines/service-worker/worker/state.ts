// What the service worker must still know after the browser has stopped it.
import { defaultNetworkSettings } from '../../../site.js';
import { inStore, openDatabase } from '../../../network/database.js';
import type { Profile } from '../messages.js';
import type { Sender } from '../wire.js';
import { scope, type Overrides } from './types.js';

const MAX_PROFILES = 30;
const MAX_OWNERS = 500;
const MAX_SENDERS = 200;

interface Stored {
  version: 1;
  revision: string;
  overrides: Overrides;
  profiles: Map<string, Profile>;
  owners: Map<string, string>;
  senders?: Map<string, Sender>;
}

function remember<T>(map: Map<string, T>, key: string, value: T, most: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > most) map.delete(map.keys().next().value!);
}

const open = (): IDBOpenDBRequest => openDatabase('proxyctl', ['workers']);

export class State {
  overrides: Overrides = {};
  /** By client id. */
  senders = new Map<string, Sender>();
  /** The latest is last. */
  #profiles = new Map<string, Profile>();
  /** The frame behind each client id and each document's URL. */
  #owners = new Map<string, string>();
  readonly #manifest = scope.__proxyctl.manifest;
  readonly #defaults = defaultNetworkSettings({
    root: new URL(scope.__proxyctl.root, location.href),
    manifest: this.#manifest,
  });

  constructor(private readonly key: string) {}

  async load(): Promise<void> {
    const stored = await inStore<Stored | undefined>(open(), 'workers', (store) => store.get(this.key)).catch(
      () => undefined,
    );
    if (stored?.version !== 1) return;
    this.#profiles = stored.profiles;
    this.#owners = stored.owners;
    this.senders = stored.senders ?? this.senders;
    if (stored.revision === this.#manifest.revision) {
      this.overrides = stored.overrides;
      return;
    }
    // The relays may have moved, but a transport that a visitor chose stays chosen.
    for (const profile of this.#profiles.values())
      profile.network = { ...this.#defaults, transport: profile.network.transport };
  }

  async save(): Promise<void> {
    const { revision } = this.#manifest;
    if (this.senders.size > MAX_SENDERS) await this.#forgetClosed();
    const stored: Stored = {
      version: 1,
      revision,
      overrides: this.overrides,
      profiles: this.#profiles,
      owners: this.#owners,
      senders: this.senders,
    };
    // Without storage the worker still runs; it only forgets when it is stopped.
    await inStore(open(), 'workers', (store) => store.put(stored, this.key)).catch(() => {});
  }

  adopt(profile: Profile, ...keys: string[]): void {
    remember(this.#profiles, profile.frame, profile, MAX_PROFILES);
    for (const key of keys) if (key) remember(this.#owners, key, profile.frame, MAX_OWNERS);
  }

  /** The newest may be of pages that are still on their way. */
  async #forgetClosed(): Promise<void> {
    const open = new Set((await scope.clients.matchAll({ type: 'all' })).map(({ id }) => id));
    for (const id of [...this.senders.keys()].slice(0, -MAX_SENDERS / 2))
      if (!open.has(id)) this.senders.delete(id);
  }

  renew({ frame, network }: Profile): void {
    const known = this.#profiles.get(frame);
    if (known) known.network.token = network.token;
  }

  /** The profile of the first key that is known; else the latest, as for a pasted link. */
  profileOf(...keys: string[]): Profile {
    const frame = keys.map((key) => this.#owners.get(key)).find(Boolean);
    return (
      this.#profiles.get(frame ?? '') ??
      [...this.#profiles.values()].at(-1) ?? { frame: '', network: this.#defaults, rules: [] }
    );
  }

  profiles(): Profile[] {
    return [...this.#profiles.values()];
  }
}
