import { Transform } from 'node:stream';
import type { Context } from '../context.js';
import type { Client } from '../limits/index.js';

/** Counts what passes, keeps it to the client's bandwidth, and restarts the idle timer. */
export function meter(
  { stats }: Context,
  client: Client,
  counter: 'bytesUp' | 'bytesDown',
  idle: NodeJS.Timeout,
): Transform {
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      stats.relays.bare[counter] += chunk.length;
      idle.refresh();
      const wait = client.carry(chunk.length);
      if (wait > 0) setTimeout(done, wait, null, chunk).unref();
      else done(null, chunk);
    },
  });
}
