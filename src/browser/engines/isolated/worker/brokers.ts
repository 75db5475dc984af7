// The worker's ports. Each tab of the front end has a broker of its own, and all share this worker.
import { OWN_PATH } from '../../../../protocol/sites.js';
import { Channel, within } from '../channel.js';
import type { BrokerForWorker, ClientRecord, Delivery, WorkerForBroker } from '../messages.js';
import type { SiteIdentity } from '../urls.js';
import { park } from './parked.js';
import { scope } from './scope.js';

export interface Broker {
  channel: Channel<BrokerForWorker, WorkerForBroker>;
  identity: SiteIdentity;
  /** The client id of its link frame. */
  link: string;
}

const RELINK_MS = 3000;

/** By link frame, the latest last. */
const brokers = new Map<string, Broker>();
const clients = new Map<string, ClientRecord & { link: string }>();
let arrival = Promise.withResolvers<void>();

export function addBroker(link: string, port: MessagePort): void {
  const channel: Broker['channel'] = new Channel(port, {
    hello({ identity, clients: known }) {
      brokers.delete(link);
      brokers.set(link, { channel, identity, link });
      for (const record of known) clients.set(record.client, { ...record, link });
      arrival.resolve();
      arrival = Promise.withResolvers();
    },
    park: (delivery: Delivery) => park('navigate', delivery, brokers.get(link)!),
  });
}

/** A port shows no sign of a closed tab, but its link frame does. After a restart the link frames bring new ports. */
async function liveBrokers(): Promise<Broker[]> {
  for (const link of [...brokers.keys()]) if (!(await scope.clients.get(link))) brokers.delete(link);
  if (brokers.size === 0) {
    const arrived = arrival.promise;
    const all = await scope.clients.matchAll({ includeUncontrolled: true });
    const links = all.filter(({ url }) => url === `${location.origin}${OWN_PATH}link`);
    for (const link of links) link.postMessage({});
    if (links.length > 0 && brokers.size === 0) await within(RELINK_MS, arrived);
  }
  return [...brokers.values()].reverse();
}

export const clientRecord = (id: string): ClientRecord | undefined => clients.get(id);

export function addClient({ channel, link }: Broker, record: ClientRecord): void {
  clients.set(record.client, { ...record, link });
  channel.tell('client', record);
}

export async function brokerOfClient(id: string): Promise<Broker | undefined> {
  const own = (): Broker | undefined => brokers.get(clients.get(id)?.link ?? '');
  if (own()) return own();
  const [latest] = await liveBrokers();
  return own() ?? latest;
}

export async function brokerOfNavigation(url: string): Promise<Broker | undefined> {
  const live = await liveBrokers();
  if (live.length < 2) return live[0];
  const expecting = await Promise.all(
    live.map(({ channel }) => within(RELINK_MS, channel.ask('expects', url))),
  );
  return live[expecting.indexOf(true)] ?? live[0];
}
