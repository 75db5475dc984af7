import type { EngineName, TransportChoice } from '../../protocol/names.js';
import type { FoundName } from '../../driver/engines.js';
import type { Failure } from '../output.js';

export interface Pair {
  engine: EngineName | FoundName | 'direct';
  /** Null where there is none, or the server's page chooses it. */
  transport: TransportChoice | null;
}

/** Times are milliseconds from the start of the load. */
export interface PageRequest {
  /** The destination, not the proxied URL. */
  url: string;
  method: string;
  type: string;
  /** 0 without a response. */
  status: number;
  error?: string;
  start: number;
  /** Until the headers came, and until the end. */
  wait: number;
  ms: number;
  requestHeaders: Record<string, string>;
  responseHeaders: Record<string, string>;
}

/** What one load of the page came to. */
export interface Load extends Pair {
  failure?: Failure;
  startedAt: number;
  timings: { document: number | null; load: number | null };
  title: string;
  text: string;
  requests: PageRequest[];
  /** What the browser asked a site for by itself. */
  escaped: string[];
  errors: string[];
  /** A JPEG, in base64. */
  screenshot?: string;
}

export function labelOf({ engine, transport }: Pair): string {
  return engine === 'direct' ? 'unproxied' : transport ? `${engine} over ${transport}` : engine;
}
