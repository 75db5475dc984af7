import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { isLoopback } from '../../client/urls.js';
import type { Exposure } from '../gather/exposure.js';
import type { Relay } from '../gather/relay.js';
import { NOT_REACHED, RELAYS, SERVER, type Judge } from './common.js';

const NEEDS = [...SERVER, ...RELAYS];
/** A way out through the server: a relay, or a Rammerhead's sessions. */
type Exit = Pick<Exposure, 'anonymous' | 'foreign' | 'reached'> & Pick<Relay, 'url' | 'reach' | 'roundtrip'>;

const urlsOf = (exits: Exit[]): string => exits.map(({ url }) => url).join(' and ');

function exitsOf({ exposures = [], sessions, site, reach }: Facts): Exit[] {
  const exits: Exit[] = exposures.map(({ relay, ...exposure }) => ({ ...relay, ...exposure }));
  if (!sessions || site?.ours || !reach) return exits;
  const reached = reach !== 'remote' && sessions.page?.ok ? ['127.0.0.1'] : undefined;
  return [
    ...exits,
    {
      url: `${sessions.root}newsession`,
      reach,
      anonymous: sessions.created.ok && !sessions.password,
      foreign: false,
      reached,
    },
  ];
}

/** Whether it was examined as a server of this machine. A project is judged by its settings, not by how doctor started it. */
function isLocal({ reach }: Exit, { project }: Facts): boolean {
  const config = project?.serveFlags && project.config;
  return config ? isLoopback(config.host) && !config.publicUrl && !config.trustProxy : reach === 'loopback';
}

/** From loopback, the doctor cannot see whether a firewall stands before the other interfaces. */
const whoReaches = ({ wildcard }: Facts): string =>
  wildcard
    ? 'It listens on every interface, so it is open to the network unless a firewall is in the way.'
    : 'That does no harm while only this machine can reach it.';

function onRelays(judge: (exits: Exit[], facts: Facts) => Verdict): Judge {
  return (facts) => {
    if (!facts.exposures) return NOT_REACHED;
    const exits = exitsOf(facts);
    return exits.length > 0 ? judge(exits, facts) : skip('no relay responded');
  };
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
        : facts.sessions && facts.exposures?.length === 0
          ? "Set one in Rammerhead's config.js:\n  password: '…',"
          : 'Check a login in the request and upgrade handlers, or use a relay that has one:\n  PROXYCTL_PASSWORD=… proxyctl serve';
      const result = fail(`anyone who can reach ${urlsOf(open)} can browse from this server's address`, fix);
      return soften(result, open.every((exposure) => isLocal(exposure, facts)) && whoReaches(facts));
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
          ({ reached, roundtrip }) => !reached || (roundtrip?.ok === false && roundtrip.code !== 'blocked'),
        );
        return cannotTell
          ? skip("the relay cannot reach this machine's loopback, so a canary here cannot tell")
          : pass("the relays refuse doctor's canary on loopback");
      }
      const fix = facts.site?.ours
        ? 'Drop --allow-private and "policy.allowPrivate"; list only the ranges that visitors need in "policy.allow.ranges".'
        : "The stock filters miss some spellings. Keep the server's user off private addresses with a firewall, or use a relay that checks each address:\n  proxyctl serve --relay-only";
      const lines = leaking.map(({ url, reached }) => `${url} reached it as ${reached!.join(', ')}`);
      const result = fail("visitors can reach the server's own network", fix, ...lines);
      const open = leaking.filter(({ anonymous }) => anonymous);
      if (!open.every((exit) => isLocal(exit, facts))) return result;
      if (!open.some(({ foreign }) => foreign) && !(open.length > 0 && facts.wildcard))
        return soften(result, 'Only someone with the password, or on this machine, can use that.');
      // Ours was set to allow it. Most stock relays come that way, and are being tried out here.
      return soften(result, !facts.site?.ours && 'Close that before you publish the server.');
    }),
  },
  {
    id: 'exposure.traces',
    proves: 'Errors give away no stack trace.',
    needs: SERVER,
    judge(facts: Facts): Verdict | undefined {
      const { exposures, trace, reach } = facts;
      if (!exposures) return NOT_REACHED;
      const found = trace ?? exposures.find((exposure) => exposure.trace)?.trace;
      if (!found) return pass('errors carry no stack trace');
      const fix = trace
        ? 'Run the server in production mode:\n  NODE_ENV=production npm start'
        : 'bare-server-node always sends them. Strip "stack" from its errors, or use a relay that sends none:\n  proxyctl serve --relay-only';
      return soften(
        fail("errors show the server's stack traces and paths", fix, found.replace(/\(/, '')),
        reach === 'loopback' && whoReaches(facts),
      );
    },
  },
];
