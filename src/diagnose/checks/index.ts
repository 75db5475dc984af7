import type { Check } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { assetChecks } from './assets.js';
import { exposureChecks } from './exposure.js';
import { frontEndChecks } from './front-end.js';
import { pageChecks } from './page.js';
import { projectChecks } from './project.js';
import { relayChecks } from './relays.js';
import { rewriteChecks } from './rewrite.js';
import { sessionChecks } from './sessions.js';
import { transportChecks } from './transport.js';
import { workerChecks } from './worker.js';

/** In the order of a request's path. docs/doctor.md has a row for each. */
export const CHECKS: Check<Facts>[] = [
  ...projectChecks,
  ...pageChecks,
  ...frontEndChecks,
  ...assetChecks,
  ...workerChecks,
  ...relayChecks('wisp'),
  ...relayChecks('bare'),
  ...transportChecks,
  ...rewriteChecks,
  ...sessionChecks,
  ...exposureChecks,
];
