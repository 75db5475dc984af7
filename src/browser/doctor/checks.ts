// The self-test's checks. They are those of `proxyctl doctor` that a page can make, with fixes that a visitor can use.
import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import { startingEngine, type Manifest } from '../../protocol/manifest.js';
import { ENGINES, TRANSPORTS, type EngineName, type TransportName } from '../../protocol/names.js';
import { judgeCodec, judgeEngine, judgeTransport, REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import type { Trial } from '../../protocol/trials.js';
import type { Surroundings } from './surroundings.js';

export interface Findings extends Surroundings {
  manifest: Manifest;
  trials: Trial[];
}

export const needsWorker = (engine: EngineName): boolean => engine === 'scramjet' || engine === 'ultraviolet';
export const relayOf = (transport: TransportName | null): string | null =>
  transport && (transport === 'bare' ? 'bare' : 'wisp');
export const isRelayFault = ({ failure }: Trial): boolean =>
  failure?.layer === 'relay' || failure?.layer === 'login';

/** Of several trials of one thing, one that passes is enough, and otherwise one that fails says most. */
function best(verdicts: Verdict[]): Verdict {
  return (
    (['pass', 'fail', 'warn', 'skip'] as const).flatMap((wanted) =>
      verdicts.filter(({ status }) => status === wanted),
    )[0] ?? skip('nothing could try it')
  );
}

function relayCheck(kind: 'wisp' | 'bare'): Check<Findings> {
  return {
    id: `${kind}.handshake`,
    proves: `The ${kind} relay can be reached from here.`,
    judge({ manifest, trials }: Findings): Verdict | undefined {
      if (!manifest.paths[kind]) return undefined;
      const own = trials.filter(({ transport }) => relayOf(transport) === kind);
      if (own.some(({ loaded }) => loaded)) return pass(`the ${kind} relay can be reached from here`);
      const failure = own.find(isRelayFault)?.failure;
      return failure
        ? fail(`the ${kind} relay cannot be used from here`, failure.fix, failure.message)
        : skip('nothing could try it');
    },
  };
}

export const SELF_CHECKS: Check<Findings>[] = [
  {
    id: 'page.secure',
    proves: 'The page is a secure context.',
    judge: ({ secure }) =>
      secure
        ? pass('the page is a secure context')
        : warn(
            'plain HTTP allows no service worker, so Scramjet, Ultraviolet and the isolated engine cannot run',
            'Use the sandbox engine, or open the site over HTTPS.',
          ),
  },
  {
    id: 'page.wasm',
    proves: 'The browser runs WebAssembly.',
    judge: ({ noWasm }) =>
      noWasm
        ? fail(
            'WebAssembly is turned off',
            'Allow it for this site, or use Ultraviolet or the sandbox engine with the bare transport.',
            noWasm,
          )
        : pass('WebAssembly runs'),
  },
  {
    id: 'worker.storage',
    proves: 'The browser lets the site store data.',
    judge: ({ noStorage }) =>
      noStorage
        ? fail(
            'the browser does not let this site store data',
            'Allow cookies and site data for it, or leave the private window.',
            noStorage,
          )
        : pass('the site may store data'),
  },
  {
    id: 'worker.registers',
    proves: 'The service worker registers and answers.',
    needs: ['worker.storage'],
    judge({ secure, noWorkers, trials }: Findings): Verdict | undefined {
      if (!secure) return skip('the page is not a secure context');
      if (noWorkers)
        return warn(
          'this browser offers no service workers here',
          'Use the sandbox engine, or leave the private window.',
        );
      const own = trials.filter(({ engine }) => needsWorker(engine));
      const failure = own.find((trial) =>
        ['worker', 'browser'].includes(trial.failure?.layer ?? ''),
      )?.failure;
      if (own.some((trial) => trial.loaded || isRelayFault(trial)))
        return pass('the service worker registers and answers');
      return failure
        ? fail('the service worker does not start', failure.fix, failure.message)
        : skip('nothing could try it');
    },
  },
  relayCheck('wisp'),
  relayCheck('bare'),
  ...TRANSPORTS.map((name): Check<Findings> => ({
    id: `transport.${name}`,
    proves: `${name} carries a page and a WebSocket.`,
    needs: name === 'bare' ? ['bare.handshake', 'wisp.handshake'] : ['wisp.handshake', 'page.wasm'],
    judge: ({ manifest, trials }) =>
      manifest.transports.includes(name)
        ? best(trials.filter(({ transport }) => transport === name).map(judgeTransport))
        : undefined,
  })),
  {
    id: 'rewrite.codec',
    proves: 'The codecs round-trip hard URLs.',
    judge({ trials }: Findings): Verdict | undefined {
      const verdicts = trials.flatMap(({ codec }) =>
        codec ? judgeCodec(codec, 'The operator should choose a built-in codec.') : [],
      );
      return verdicts.find(({ status }) => status !== 'pass') ?? verdicts[0];
    },
  },
  ...ENGINES.map((name): Check<Findings> => ({
    id: name === 'session' ? 'sessions.rewrite' : `rewrite.${name}`,
    proves: `${name} rewrites a page so that it works.`,
    needs: [
      ...(needsWorker(name) ? ['worker.*', 'page.wasm'] : []),
      ...(name === 'session' ? [] : ['wisp.handshake', 'bare.handshake', 'transport.*']),
    ],
    judge({ manifest, trials, noWorkers, isolatedAt }: Findings): Verdict | undefined {
      if (!manifest.engines.includes(name) || (name === 'isolated' && isolatedAt !== 'here'))
        return undefined;
      if (noWorkers && (needsWorker(name) || name === 'isolated')) return skip('it needs a service worker');
      const hasSiteHosts = trials.some(({ engine, loaded }) => engine === 'isolated' && loaded);
      const result = best(
        trials.filter(({ engine }) => engine === name).map((trial) => judgeEngine(trial, REWRITTEN_PARTS)),
      );
      return soften(
        result,
        name !== startingEngine(manifest, hasSiteHosts) &&
          !noWorkers &&
          'The site does not start with this engine.',
      );
    },
  })),
];
