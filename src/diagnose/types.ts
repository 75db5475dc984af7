// What is public of doctor. A user's compiler reads all that this file imports, so that is kept to pure types.
import type { CheckResult, Group } from '../protocol/checks.js';

export interface DoctorOptions {
  /** A project's folder, which is started on a spare port, or a URL. The default is the current folder. */
  target?: string | URL;
  /** The path of a Chrome, Chromium or Edge, or false to use none. The default is the one that is installed. */
  browser?: string | false;
  /** The groups of checks to report. */
  only?: Group[];
  /** A destination to try through the relays. */
  site?: string;
  /** Addresses to use in place of those that the page gives. They may be relative to it. */
  wisp?: string;
  bare?: string;
  sw?: string;
  /** The password to send. A folder's default is PROXYCTL_PASSWORD; a URL gets none unless it is given here. */
  password?: string;
  /** Make the safe repairs in the folder first. */
  fix?: boolean;
  /** Seconds to wait for one answer. A step in the browser gets three times as long. The default is 10. */
  timeout?: number;
  onProgress?(step: string): void;
}

export interface Change {
  file: string;
  why: string;
  diff: string;
}

export interface DoctorReport {
  /** The version of this format. */
  format: 1;
  /** Whether no check failed. */
  ok: boolean;
  target: string;
  /** The parts that the deployment uses, as far as they were found. */
  found: Partial<Record<'engine' | 'prefix' | 'worker' | 'transport' | 'wisp' | 'bare', string>>;
  versions: Record<string, string>;
  checks: CheckResult[];
  /** With `fix`, the repairs that were made. */
  changes?: Change[];
  ms: number;
}
