// Imported at every start of the command line, so it holds only names.
import type { EngineName, TransportChoice } from '../protocol/names.js';

export const TEMPLATES = ['browser', 'minimal', 'classic'] as const;
export type Template = (typeof TEMPLATES)[number];

export interface CreateFlags {
  template?: Template;
  engine?: EngineName;
  transport?: TransportChoice;
  from?: string;
  deploy?: string[];
  yes?: boolean;
  install: boolean;
  force?: boolean;
}

/** File contents by their path, with forward slashes. */
export type Files = Map<string, Buffer | string>;
