import { Duplex } from 'node:stream';

/** One end of a connection inside the process, with as much of `net.Socket` as Node's HTTP code calls. */
class PairedSocket extends Duplex {
  peer!: PairedSocket;
  #onRead: (() => void) | undefined;

  override _read(): void {
    const written = this.#onRead;
    this.#onRead = undefined;
    written?.();
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // On a later turn, as on a network, so that two eager ends cannot starve the event loop.
    setImmediate(() => {
      if (chunk.length === 0 || this.peer.destroyed) return done();
      this.peer.#onRead = done;
      if (this.peer.push(chunk)) this.peer._read();
    });
  }

  override _final(done: () => void): void {
    this.peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this._read();
    // The peer may still read what it was sent.
    const { peer } = this;
    if (peer.readableEnded) peer.destroy();
    else setImmediate(() => peer.once('end', () => peer.destroy()).push(null));
    done(error);
  }

  setTimeout = (): this => this;
  setNoDelay = (): this => this;
  setKeepAlive = (): this => this;
  ref = (): this => this;
  unref = (): this => this;
}

export function socketPair(): [Duplex, Duplex] {
  const [near, far] = [new PairedSocket({ allowHalfOpen: false }), new PairedSocket()];
  near.peer = far;
  far.peer = near;
  return [near, far];
}
