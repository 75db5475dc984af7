// On our own server: every transport under one engine, and every engine over one transport.
import { MANIFEST_PATH, startingEngine } from '../../protocol/manifest.js';
import { TRANSPORTS, type EngineName, type TransportName } from '../../protocol/names.js';
import { homeOf } from '../../protocol/sites.js';
import type { Trial, TrialOptions } from '../../protocol/trials.js';
import type { Ours } from './manifest.js';
import type { Run } from './run.js';
import type { Visitor } from '../../driver/visitor.js';

type Pair = Pick<Trial, 'engine' | 'transport'>;

/** The first pair is what a new visitor gets. Parts that are known to be broken are left out. */
export function planTrials(
  { manifest }: Ours,
  { secure, siteHosts }: Record<'secure' | 'siteHosts', boolean>,
  works: (transport: TransportName) => boolean,
): Pair[] {
  const first = <T>(list: T[], wanted: string): T[] =>
    list.toSorted((a, b) => Number(b === wanted) - Number(a === wanted));
  const usable = (engine: EngineName): boolean =>
    (engine !== 'isolated' || siteHosts) && (secure || engine === 'sandbox' || engine === 'session');
  const engines = first(manifest.engines.filter(usable), startingEngine(manifest, siteHosts));
  const transports = first(
    TRANSPORTS.filter((name) => manifest.transports.includes(name) && works(name)),
    manifest.transport,
  );
  const carrier = engines.find((engine) => engine !== 'session');
  return engines.flatMap((engine): Pair[] => {
    if (engine === 'session') return [{ engine, transport: null }];
    return transports
      .slice(0, engine === carrier ? undefined : 1)
      .map((transport) => ({ engine, transport }));
  });
}

/** Adds to `trials` as it goes, since the deadline may come first. */
export async function runTrials(
  { password, step }: Run,
  visitor: Visitor,
  { manifest, root }: Ours,
  pairs: Pair[],
  trials: Trial[],
): Promise<void> {
  const timeout = visitor.timeout * 1.5;
  let shown: string | undefined;
  for (const pair of pairs) {
    const home = pair.engine === 'isolated' ? homeOf(root, manifest.sitesHost).href : root;
    // A document of the right origin that runs nothing, whatever the owner has done to the front end.
    if (home !== shown && (await visitor.load(new URL(MANIFEST_PATH, home).href, false))) return;
    shown = home;
    step(`Browsing with ${pair.engine}${pair.transport ? ` over ${pair.transport}` : ''}`);
    const options: TrialOptions = {
      ...pair,
      client: new URL(manifest.paths.client, home).href,
      password,
      timeout,
    };
    const failure = {
      layer: 'engine',
      code: 'stuck',
      message: 'The tab stopped responding.',
      fix: 'Run doctor again.',
    };
    const trial = await visitor.call<Trial>('runTrial', [options], timeout + visitor.timeout / 3);
    trials.push(trial ?? { ...pair, loaded: false, ms: timeout, failure });
    // The others would wait as long, for the same reason.
    if (!trial || (trial.failure?.code === 'timeout' && trials.at(-2)?.failure?.code === 'timeout')) break;
  }
}
