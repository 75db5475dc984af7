import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { isLoopback } from '../gather/addresses.js';
import type { Exposure } from '../gather/exposure.js';
import { NOT_REACHED, RELAYS, SERVER, type Judge } from './common.js';

const NEEDS = [...SERVER, ...RELAYS];
const urlsOf = (exposures: Exposure[]): string => exposures.map(({ relay }) => relay.url).join(' and ');

/** Whether only this machine can reach a relay. A project is judged by its settings, not by how doctor started it. */
function isPrivate({ relay }: Exposure, { project }: Facts): boolean {
  const config = project?.serveFlags && project.config;
  return config
    ? isLoopback(config.host) && !config.publicUrl && !config.trustProxy
    : relay.reach === 'loopback';
}

function onRelays(judge: (exposures: Exposure[], facts: Facts) => Verdict): Judge {
  return (facts) =>
    facts.exposures?.length
      ? judge(facts.exposures, facts)
      : facts.exposures
        ? skip('no relay answered')
        : NOT_REACHED;
}

export const exposureChecks: Check<Facts>[] = [
  {
    id: 'exposure.open',
    proves: 'The relays want a password. On a server that only this machine can reach, none is a warning.',
    needs: NEEDS,
    judge: onRelays((exposures, facts) => {
      const open = exposures.filter(({ anonymous }) => anonymous);
      if (open.length === 0) return pass('the relays let nobody in without a login');
      const fix = facts.site?.ours
        ? 'Start it with a password:\n  PROXYCTL_PASSWORD=… proxyctl serve'
        : 'Check a login in the request and upgrade handlers, or use a relay that has one:\n  PROXYCTL_PASSWORD=… proxyctl serve';
      const result = fail(`anyone who can reach ${urlsOf(open)} can browse from this server's address`, fix);
      return soften(
        result,
        open.every((exposure) => isPrivate(exposure, facts)) &&
          'That does no harm while only this machine can reach it.',
      );
    }),
  },
  {
    id: 'exposure.origins',
    proves: "Other sites' pages cannot use the relays.",
    needs: NEEDS,
    judge: onRelays((exposures, { site }) => {
      const open = exposures.filter(({ foreign }) => foreign);
      if (open.length === 0) return pass("the relays refuse other sites' pages");
      const fix = site?.ours
        ? 'List the sites in "allowedOrigins", in place of "*".'
        : 'Refuse them before the relay sees the request:\n  if (request.headers.origin && new URL(request.headers.origin).host !== request.headers.host) return socket.destroy();';
      return warn(`any site's page can use ${urlsOf(open)} from its visitors' browsers`, fix);
    }),
  },
  {
    id: 'exposure.private',
    proves:
      'The relays do not reach a canary that doctor opens on loopback, by three spellings of its address.',
    needs: NEEDS,
    judge: onRelays((exposures, facts) => {
      const leaking = exposures.filter(({ reached }) => reached?.length);
      if (leaking.length === 0) {
        const cannotTell = exposures.some(
          ({ reached, relay }) =>
            !reached || (relay.roundtrip?.ok === false && relay.roundtrip.code !== 'blocked'),
        );
        return cannotTell
          ? skip("the relay cannot reach this machine's loopback, so a canary here cannot tell")
          : pass("the relays refuse doctor's canary on loopback");
      }
      const fix = facts.site?.ours
        ? 'Drop --allow-private and "policy.allowPrivate"; list only the ranges that visitors need in "policy.allow.ranges".'
        : "The stock filters miss some spellings. Keep the server's user off private addresses with a firewall, or use a relay that checks each address:\n  proxyctl serve --relay-only";
      const lines = leaking.map(({ relay, reached }) => `${relay.url} reached it as ${reached!.join(', ')}`);
      const guarded = leaking.every(
        (exposure) => !exposure.anonymous || (isPrivate(exposure, facts) && !exposure.foreign),
      );
      return soften(
        fail("visitors can reach the server's own network", fix, ...lines),
        guarded && 'Only someone with the password, or on this machine, can use that.',
      );
    }),
  },
  {
    id: 'exposure.traces',
    proves: 'Errors give away no stack trace.',
    needs: SERVER,
    judge({ exposures, trace, reach }: Facts): Verdict | undefined {
      if (!exposures) return NOT_REACHED;
      const found = trace ?? exposures.find((exposure) => exposure.trace)?.trace;
      if (!found) return pass('errors carry no stack trace');
      const fix = trace
        ? 'Run the server in production mode:\n  NODE_ENV=production npm start'
        : 'bare-server-node always sends them. Strip "stack" from its errors, or use a relay that sends none:\n  proxyctl serve --relay-only';
      return soften(
        fail("errors show the server's stack traces and paths", fix, found.replace(/\(/, '')),
        reach === 'loopback' && 'That does no harm while only this machine can reach it.',
      );
    },
  },
];
