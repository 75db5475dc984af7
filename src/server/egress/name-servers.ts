// Resolves a name with no thread: from the hosts file, or else by asking the system's name servers.
import dns from 'node:dns';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const HOSTS_FILE =
  process.platform === 'win32' ? `${process.env.SystemRoot}\\System32\\drivers\\etc\\hosts` : '/etc/hosts';
const KEEP_HOSTS_MS = 30_000;
/** How long the addresses of one family wait for those of the other. */
const OTHER_FAMILY_MS = 250;

type Hosts = Map<string, string[]>;

export function parseHosts(text: string): Hosts {
  const hosts: Hosts = new Map();
  for (const line of text.toLowerCase().split('\n')) {
    const [address = '', ...names] = line.split('#', 1)[0]!.trim().split(/\s+/);
    if (isIP(address)) for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address]);
  }
  return hosts;
}

let hosts: Promise<Hosts> | undefined;

function readHosts(): Promise<Hosts> {
  if (!hosts) setTimeout(() => (hosts = undefined), KEEP_HOSTS_MS).unref();
  return (hosts ??= readFile(HOSTS_FILE, 'latin1').then(parseHosts, () => new Map()));
}

/** Empty when they know no address. Search domains, mDNS and the like are the system resolver's alone. */
export async function askNameServers(host: string, signal: AbortSignal): Promise<string[]> {
  const listed = (await readHosts()).get(host);
  if (listed || signal.aborted) return listed ?? [];
  // One for each name: only a whole resolver can be cancelled.
  const resolver = new dns.promises.Resolver({ timeout: 2000 });
  resolver.setServers(dns.getServers());
  signal.addEventListener('abort', () => resolver.cancel());
  const addresses: string[] = [];
  const queries = [resolver.resolve4(host), resolver.resolve6(host)].map(async (query) => {
    addresses.push(...(await query));
  });
  const both = Promise.allSettled(queries);
  await Promise.any(queries).then(
    () => Promise.race([both, sleep(OTHER_FAMILY_MS, undefined, { ref: false })]),
    () => {},
  );
  return [...addresses];
}
