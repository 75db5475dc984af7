// Imported at every start of the command line, so it holds only names.
import type { EngineChoice, TransportChoice } from '../protocol/names.js';

export const TEMPLATES = ['browser', 'minimal', 'classic'] as const;
export type Template = (typeof TEMPLATES)[number];

export interface CreateFlags {
  template?: Template;
  engine?: EngineChoice;
  transport?: TransportChoice;
  from?: string;
  oldUrl?: string;
  /** Whether to try the result of `from` in a browser. */
  check?: boolean;
  deploy?: string[];
  yes?: boolean;
  install: boolean;
  force?: boolean;
}

/** A large file is named, so as not to be held in memory. */
export type Content = Buffer | string | { copyOf: string };

/** File contents by their path, with forward slashes. */
export type Files = Map<string, Content>;
