// What is public of doctor. A user's compiler reads all that this file imports, so that is kept to pure types.
import type { CheckResult, Group, Status } from '../protocol/checks.js';

export interface DoctorOptions {
  /** A project's folder, which is started on a spare port, or a URL. The default is the current folder. */
  target?: string | URL;
  /** The path of a Chrome, Chromium or Edge, or false to use none. The default is the one that is installed. */
  browser?: string | false;
  /** The groups of checks to report. */
  only?: Group[];
  /** A destination to try through the relays. */
  site?: string;
  /** URLs to use in place of those that the page gives. They may be relative to it. */
  wisp?: string;
  bare?: string;
  sw?: string;
  /** The password to send. A folder's default is PROXYCTL_PASSWORD; a URL gets none unless it is given here. */
  password?: string;
  /** Make the safe repairs in the folder first. */
  fix?: boolean;
  /** Seconds for the whole run, after which it reports what it has. The default is 45. */
  timeout?: number;
  onProgress?(step: string): void;
}

export interface Change {
  file: string;
  why: string;
  diff: string;
}

export interface EngineResult {
  name: string;
  prefix?: string;
  worker?: string;
  status: Status;
  summary: string;
}

/** Why the doctor can call a deployment neither working nor broken. */
export interface Unexamined {
  summary: string;
  tried: string[];
  fix: string;
}

export interface DoctorReport {
  /** The version of this format. */
  format: 1;
  /** Whether the deployment could be examined, and no check failed. */
  ok: boolean;
  /** Set where no check failed, but the doctor could not get far enough to tell. */
  unexamined?: Unexamined;
  target: string;
  /** The parts that the deployment uses, as far as they were found. */
  found: Partial<Record<'engine' | 'prefix' | 'worker' | 'transport' | 'wisp' | 'bare', string>>;
  /** Every engine that was found, the one that visitors get first. */
  engines: EngineResult[];
  versions: Record<string, string>;
  checks: CheckResult[];
  /** With `fix`, the repairs that were made. */
  changes?: Change[];
  ms: number;
}
