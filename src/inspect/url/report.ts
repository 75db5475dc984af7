import type { EngineName } from '../../protocol/names.js';

export interface Problem {
  code: 'double-encoded' | 'round-trip' | 'no-dictionary' | 'wrong-dictionary' | 'wrong-codec';
  message: string;
}

export interface Report {
  direction: 'encode' | 'decode';
  /** Null when neither the prefix nor the codec tells. */
  engine: EngineName | null;
  codec: string | null;
  prefix: string;
  /** The destination. Null if it cannot be read. */
  url: string | null;
  proxied: string;
  steps: { name: string; value: string }[];
  roundTrip: boolean;
  problems: Problem[];
  notes: string[];
}

/** Leaves out the steps that have no value. */
export function stepsOf(steps: Record<string, string | false | undefined>): Report['steps'] {
  return Object.entries(steps).flatMap(([name, value]) => (value ? [{ name, value }] : []));
}

export function isWebUrl(text: string | undefined): text is string {
  return text !== undefined && /^(http|ws)s?:\/\/[^/]/i.test(text) && URL.canParse(text);
}

/** A URL without its fragment, and the fragment with its `#`. */
export function splitFragment(url: string): [string, string] {
  const at = url.indexOf('#');
  return at < 0 ? [url, ''] : [url.slice(0, at), url.slice(at)];
}
