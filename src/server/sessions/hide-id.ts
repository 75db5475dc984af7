import { Transform } from 'node:stream';
import { withoutId } from '../../protocol/session-page.js';

/** Takes the id out of a body as it streams. The length stays, and only what may begin an id waits for more. */
export function hideId(id: string): Transform {
  const wanted = Buffer.from(id);
  const hidden = withoutId(id, id);
  let held: Buffer = Buffer.alloc(0);
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + wanted.length)) {
        bytes.write(hidden, at);
      }
      let end = Math.max(0, bytes.length - wanted.length + 1);
      while (!bytes.subarray(end).equals(wanted.subarray(0, bytes.length - end))) end++;
      held = bytes.subarray(end);
      done(null, bytes.subarray(0, end));
    },
    flush: (done) => done(null, held),
  });
}
