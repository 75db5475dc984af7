// What the steps of one examination share.
import type { Browser } from 'playwright-core';
import type { Group } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Http } from './http.js';
import type { Overrides } from './layout.js';

export interface Run {
  facts: Facts;
  http: Http;
  overrides: Overrides;
  site: URL | undefined;
  /** Set only when it may be sent. */
  password: string | undefined;
  wants(...groups: Group[]): boolean;
  step(text: string): void;
  /** Gives a browser that trusts the certificates with these keys. Undefined if there is none to use. */
  browser(pins: string[]): Promise<Browser | undefined>;
  /** Adds something to do at the end. They run side by side. */
  defer(cleanup: () => unknown): void;
}
