import { soften, type Check } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { assetChecks } from './assets.js';
import { probeFaults, REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import { exposureChecks } from './exposure.js';
import { frontEndChecks } from './front-end.js';
import { pageChecks } from './page.js';
import { projectChecks } from './project.js';
import { relayChecks } from './relays.js';
import { rewriteChecks } from './rewrite.js';
import { sessionChecks } from './sessions.js';
import { siteHostChecks } from './site-hosts.js';
import { transportChecks } from './transport.js';
import { workerChecks } from './worker.js';

/** The checks whose failure means that no page can be proxied. */
const PRECONDITION =
  /^(project\.(package|install|versions)|page\.(?!certificate)|assets\.|worker\.|\w+\.handshake|transport\.(set|loads|request|websocket)|rewrite\.codec)/;

/** What the browser saw outranks what a check infers: once the site's own page has proxied a URL, none of them fails. */
function overruled(check: Check<Facts>): Check<Facts> {
  if (!PRECONDITION.test(check.id)) return check;
  const judge: Check<Facts>['judge'] = (facts) => {
    const verdict = check.judge(facts);
    const { results } = facts.browsing?.visit ?? {};
    const worked = results !== undefined && probeFaults(results, REWRITTEN_PARTS).length === 0;
    return verdict && soften(verdict, worked && 'A page was proxied all the same.');
  };
  return { ...check, judge };
}

/** In the order of a request's path. docs/doctor.md lists them. */
export const CHECKS: Check<Facts>[] = [
  ...projectChecks,
  ...pageChecks,
  ...frontEndChecks,
  ...assetChecks,
  ...workerChecks,
  ...siteHostChecks,
  ...relayChecks('wisp'),
  ...relayChecks('bare'),
  ...transportChecks,
  ...rewriteChecks,
  ...sessionChecks,
  ...exposureChecks,
].map(overruled);
