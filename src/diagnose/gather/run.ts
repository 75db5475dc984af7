// What the steps of one examination share.
import type { Browser } from 'playwright-core';
import type { HttpClient } from '../../client/http-client.js';
import type { Group } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Overrides } from './layout.js';

export interface Run {
  facts: Facts;
  http: HttpClient;
  overrides: Overrides;
  site: URL | undefined;
  /** Set only when it may be sent. */
  password: string | undefined;
  wants(...groups: Group[]): boolean;
  /** Names the step that begins. It throws once the run is over, which ends what was left of it. */
  step(text: string): void;
  /** The time, as of `Date.now()`, at which this share of the time that is left will have gone. */
  after(share: number): number;
  /** Undefined if there is none to use. */
  browser(): Promise<Browser | undefined>;
  /** Adds something to do at the end. They run side by side. */
  defer(cleanup: () => unknown): void;
}
