import type { HttpClient } from '../../client/http-client.js';
import type { Dial, FileRequest } from '../visit.js';

export type RequestKind = FileRequest['kind'] | 'bare' | 'socket';

/** The destination of a visit. */
export interface Probe {
  url: URL;
  /** Gives a listener with the same site, to respond where a relay does not reach `url`. */
  standIn?(): Promise<URL>;
}

export interface Rules {
  allows(url: URL, kind: RequestKind): Promise<boolean>;
  /** A relay is asked for no other destination. Without one, it is asked for whatever the page wants. */
  probe?: Probe;
  /** Where a WebSocket is to go in place of `url`. */
  reroute?(url: string): string | undefined;
  /** Told of everything that passes to or from a relay. */
  onRelay(dial: Dial, failed: boolean): void;
}

/** What the handlers of one interceptor share. */
export interface Passage {
  http: HttpClient;
  rules: Rules;
  /** Ends when the interceptor closes. */
  signal: AbortSignal;
}
