import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import { judgeEngine, REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import type { StoreFacts } from '../../server/sessions/examine.js';
import type { Facts } from '../facts.js';
import { hostOf, isLocalName } from '../../client/urls.js';
import type { Trouble } from '../../client/http-client.js';
import type { Sessions } from '../gather/sessions.js';
import {
  describeResponse,
  isGate,
  NOT_REACHED,
  plural,
  SEND_PASSWORD,
  SERVER,
  type Judge,
} from './common.js';
import { PASS_UPGRADES } from './handshake.js';
import { NAME_A_SITE } from './relays.js';
import { bestTrial } from './engines.js';

const OFF = skip('the session engine is not in use');
const NO_DESTINATION = skip('it has no destination to try');
const describeTrouble = ({ response, message }: Trouble): string =>
  response ? `It ${describeResponse(response)}.` : message;
const forShell = (path: string): string => `'${path.replaceAll("'", "'\\''").replaceAll('\n', ' ')}'`;

function onStore(judge: (store: StoreFacts) => Verdict): Judge {
  return ({ store }) => store && judge(store);
}

function onSessions(judge: (sessions: Sessions, facts: Facts) => Verdict | undefined): Judge {
  return (facts) => {
    if (facts.sessions) {
      const verdict = judge(facts.sessions, facts);
      const isSpare = !facts.site?.ours && (facts.layout?.engine?.name ?? 'rammerhead') !== 'rammerhead';
      return verdict && soften(verdict, isSpare && 'Visitors do not start with this engine.');
    }
    return facts.store || facts.site?.ours?.manifest.engines.includes('session') ? NOT_REACHED : OFF;
  };
}

/** A project on a spare port is not at its public URL, and is right to say so. */
const isElsewhere = ({ project }: Facts): boolean => project?.config?.publicUrl !== undefined;

function judgeRewrite({ page, script }: Sessions, facts: Facts): Verdict {
  if (!page?.ok) return NO_DESTINATION;
  const fix = 'Start the server with DEVELOPMENT=1, which logs what its parser says.';
  if (!page.rewritten) return fail('a page comes back as it was, not rewritten', fix);
  if (script?.ok === false)
    return fail("a proxied page's script does not load", fix, describeTrouble(script));
  if (script && !script.rewritten) return fail('a script comes back as it was, not rewritten', fix);
  const trial = isElsewhere(facts) ? undefined : bestTrial(facts.browsing?.trials, 'session');
  return trial
    ? judgeEngine(trial, REWRITTEN_PARTS)
    : pass(`a page${script ? ' and its script come' : ' comes'} back rewritten`);
}

export const sessionChecks: Check<Facts>[] = [
  {
    id: 'sessions.store',
    proves: 'In a project, the store can be read and written, by its owner alone.',
    judge: onStore(({ kind, location, error, exposed, sessions, appendOnly }) => {
      const fix =
        kind === 'redis'
          ? 'Start Redis, or correct "sessions.store".'
          : `Make it a folder of the user who runs the server:\n  chown -R "$USER" ${forShell(location)} && chmod -R u+rwX ${forShell(location)}`;
      if (error) return fail(`the store ${location} cannot be used`, fix, error);
      if (exposed.length > 0)
        return fail(
          "other users of this machine can read visitors' sessions",
          `Run doctor with --fix, or:\n  chmod -R go-rwx ${forShell(location)}`,
          ...exposed.slice(0, 3),
        );
      if (appendOnly === false)
        return warn(
          'Redis does not log its writes, so a restart loses recent sessions',
          'In redis.conf:\n  appendonly yes',
        );
      return pass(`${location} holds ${plural(sessions, 'session')}`);
    }),
  },
  {
    id: 'sessions.files',
    proves: 'In a project, no stored session is damaged.',
    needs: ['sessions.store'],
    judge: onStore(({ error, damaged, setAside, newer }) => {
      if (error) return NOT_REACHED;
      if (damaged.length > 0)
        return fail(
          `${plural(damaged.length, 'session')} cannot be read`,
          'Restore them from a backup, or move them out of the store. Check that the disk is not full.',
          ...damaged.slice(0, 5),
        );
      if (setAside.length > 0)
        return warn(
          `the server has set ${plural(setAside.length, 'damaged session')} aside`,
          'Look at them, and delete them.',
          ...setAside.slice(0, 5),
        );
      return newer > 0
        ? warn(`${plural(newer, 'session')} came from a later proxyctl`, 'Upgrade this one.')
        : pass('every stored session can be read');
    }),
  },
  {
    id: 'sessions.create',
    proves: '`/newsession` gives a session.',
    needs: [...SERVER, 'sessions.store'],
    judge: onSessions(({ created, password }) => {
      if (created.ok) return pass('a session was made, and deleted again');
      if (password === 'missing') return skip('the server wants a password', SEND_PASSWORD);
      const fix =
        created.response && isGate(created.response)
          ? SEND_PASSWORD
          : "Check the store, its free space and its limits; doctor does that in the project's folder.";
      return fail('/newsession gives no session', fix, describeTrouble(created));
    }),
  },
  {
    id: 'sessions.pages',
    proves: 'A proxied URL reaches the server with its slashes, and gives the page.',
    needs: [...SERVER, 'sessions.create'],
    judge: onSessions(({ page }, { site, project }) => {
      if (!page) return NO_DESTINATION;
      if (page.ok) return pass('a page opens in that session');
      // A container has a loopback of its own.
      if (
        !site?.ours &&
        !project &&
        /ECONNREFUSED|Failed to complete a request/.test(page.response?.body ?? '')
      )
        return skip('the server did not reach the destination', NAME_A_SITE);
      return fail(
        'a page does not open in a new session',
        'A reverse proxy must pass the path on as it is (nginx):\n  merge_slashes off;\n  proxy_pass http://127.0.0.1:8080;  # no path here',
        describeTrouble(page),
      );
    }),
  },
  {
    id: 'sessions.address',
    proves: 'The server writes its public URL into pages.',
    needs: [...SERVER, 'sessions.pages'],
    judge: onSessions(({ root, page, believedOrigin }, facts) => {
      const { origin } = new URL(root);
      if (!page?.ok) return NO_DESTINATION;
      if (isElsewhere(facts)) return skip('the project was started away from its publicUrl');
      if (!believedOrigin || believedOrigin === origin) return pass(`its pages lead back to ${origin}`);
      const isAlias = [origin, believedOrigin].every(
        (url) => isLocalName(hostOf(url)) && new URL(url).port === new URL(origin).port,
      );
      const fix = facts.site?.ours
        ? `In proxyctl.config.json:\n  "publicUrl": ${JSON.stringify(root)}`
        : 'Have getServerInfo return the public hostname, port and protocol.';
      const result = fail(
        `the server writes ${believedOrigin} into pages, and visitors reach it at ${origin}`,
        fix,
      );
      return soften(result, isAlias && 'Both lead to this server, from this machine.');
    }),
  },
  {
    id: 'sessions.crossdomain',
    proves: 'The cross-domain port, where one is set, can be reached.',
    needs: [...SERVER, 'sessions.address'],
    judge: onSessions(({ crossDomain }, facts) => {
      if (!crossDomain || isElsewhere(facts)) return undefined;
      if (crossDomain.reached.ok) return pass(`${crossDomain.origin} answers`);
      return fail(
        `the cross-domain port ${crossDomain.origin} does not answer, so frames of other sites stay blank`,
        'Open that port in the firewall and the reverse proxy, set "sessions.publicCrossDomainPort", or do without "sessions.crossDomainPort".',
      );
    }),
  },
  {
    id: 'sessions.upgrade',
    proves: 'A WebSocket opens in a session.',
    needs: [...SERVER, 'sessions.pages', 'wisp.handshake'],
    judge: onSessions(({ upgrade }) => {
      if (!upgrade) return NO_DESTINATION;
      return upgrade.ok
        ? pass('a WebSocket opens in that session')
        : fail('a WebSocket does not open in a session', PASS_UPGRADES, describeTrouble(upgrade));
    }),
  },
  {
    id: 'sessions.rewrite',
    proves: 'Pages and scripts come back rewritten, and in a browser they run.',
    needs: [
      ...SERVER,
      'page.policy',
      'assets.*',
      'sessions.pages',
      'sessions.address',
      'sessions.crossdomain',
    ],
    judge: onSessions(judgeRewrite),
  },
];
