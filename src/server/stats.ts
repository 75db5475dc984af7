export type Relay = 'wisp' | 'bare' | 'session';

export interface RelayStats {
  /** Open now. */
  connections: number;
  streams: number;
  /** Since the start. */
  connectionsTotal: number;
  streamsTotal: number;
  bytesUp: number;
  bytesDown: number;
}

const zero = (): RelayStats => ({
  connections: 0,
  streams: 0,
  connectionsTotal: 0,
  streamsTotal: 0,
  bytesUp: 0,
  bytesDown: 0,
});

/** Plain numbers, cheap enough for the relays' hot paths. `/metrics` reads them when it is scraped. */
export class Stats {
  readonly relays: Record<Relay, RelayStats> = { wisp: zero(), bare: zero(), session: zero() };
  readonly refusals = new Map<string, number>();
  /** Set by whoever wants dial times. */
  onDial: ((seconds: number) => void) | undefined;

  /** `reason` is one of a fixed few words, never a destination or a client. */
  refused(reason: string): void {
    this.refusals.set(reason, (this.refusals.get(reason) ?? 0) + 1);
  }
}
