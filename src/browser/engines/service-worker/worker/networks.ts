import { createNetwork } from '../../../transports/network.js';
import type { CoreModule, Network, NetworkSettings } from '../../../transports/types.js';
import { fetchText } from './files.js';
import { channelName, type FrameEvent, type Profile } from '../messages.js';
import type { State } from './state.js';
import { scope } from './types.js';

export interface Running {
  network: Network;
  settings: NetworkSettings;
  /** The transport in use, and why, if it is not the first choice. */
  using?: Omit<FrameEvent & { type: 'transport' }, 'type'>;
}

export function tell(frame: string, event: FrameEvent): void {
  const channel = new BroadcastChannel(channelName(frame));
  channel.postMessage(event);
  channel.close();
}

// A service worker has no import(), and importScripts() only while it installs, when the transport is not yet known.
async function load(name: string): Promise<CoreModule> {
  return new Function(`${await fetchText(`proxyctl/transports/${name}.js`)};return core`)() as CoreModule;
}

const keyOf = ({ token, ...settings }: NetworkSettings): string => JSON.stringify(settings);

/** Frames that chose alike share one connection. */
export class Networks {
  readonly #running = new Map<string, Running>();

  constructor(private readonly state: State) {}

  of({ network: wanted }: Profile): Running {
    const key = keyOf(wanted);
    let running = this.#running.get(key);
    if (!running) this.#running.set(key, (running = this.#start(key, { ...wanted })));
    running.settings.token = wanted.token ?? running.settings.token;
    return running;
  }

  #start(key: string, settings: NetworkSettings): Running {
    const running: Running = {
      settings,
      network: createNetwork(settings, {
        load,
        locate: (path) => location.origin + scope.__proxyctl.root + path,
        onTransport: (name, why) => {
          running.using = { name, why };
          for (const { frame, network } of this.state.profiles()) {
            if (keyOf(network) === key) tell(frame, { type: 'transport', name, why });
          }
        },
      }),
    };
    return running;
  }
}
