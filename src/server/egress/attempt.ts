import { connect, isIPv6, type OnReadOpts, type Socket, type TcpNetConnectOpts } from 'node:net';
import type { Duplex } from 'node:stream';

/** RFC 8305's wait before the next address is tried beside a slow one. */
const STAGGER_MS = 250;
const MAX_ADDRESSES = 6;

/** These apply when the connection is a direct one. */
export interface SocketOptions {
  onread?: OnReadOpts;
  /** Stands in for `net.connect`. It is given an address, never a name. */
  connect?: (options: TcpNetConnectOpts) => Socket;
}

/** Alternates the families, starting with the resolver's first choice. */
export function interleave(addresses: string[]): string[] {
  const isFirstKind = (address: string): boolean => isIPv6(address) === isIPv6(addresses[0]!);
  const others = addresses.filter((address) => !isFirstKind(address));
  const mixed = addresses.filter(isFirstKind).flatMap((address) => [address, ...others.splice(0, 1)]);
  return [...mixed, ...others].slice(0, MAX_ADDRESSES);
}

/** One dial in progress, and the sockets that must go if it is given up. */
export class Attempt {
  readonly #sockets: Duplex[] = [];
  #stagger: NodeJS.Timeout | undefined;
  #over = false;

  /** Ties a socket to the attempt. Its errors then cannot end the process. */
  own<T extends Duplex>(socket: T): T {
    this.#sockets.push(socket.on('error', ignore));
    if (this.#over) socket.destroy();
    return socket;
  }

  /** Ends the attempt, and every socket but the one to keep. */
  end(keep?: Duplex): void {
    this.#over = true;
    clearTimeout(this.#stagger);
    for (const socket of this.#sockets) if (socket !== keep) socket.destroy();
  }

  /** Connects to whichever address answers first. Node's own fallback gives up on an address after 250 ms. */
  connect(addresses: string[], port: number, options: SocketOptions = {}): Promise<Socket> {
    const waiting = interleave(addresses);
    const racing = new Set<Socket>();
    let failure: NodeJS.ErrnoException | undefined;
    return new Promise((resolve, reject) => {
      const next = (): void => {
        clearTimeout(this.#stagger);
        if (this.#over) return reject(new Error('The dial was given up.'));
        const host = waiting.shift();
        if (host === undefined) return racing.size === 0 ? reject(failure) : undefined;
        const socket = this.own(
          (options.connect ?? connect)({ host, port, onread: options.onread, noDelay: true }),
        );
        const failed = (error: NodeJS.ErrnoException): void => {
          // A refusal says more than the other family's "no route".
          if (failure?.code !== 'ECONNREFUSED') failure = error;
          racing.delete(socket);
          next();
        };
        racing.add(socket);
        socket.once('error', failed).once('connect', () => {
          clearTimeout(this.#stagger);
          for (const other of racing) if (other.off('error', failed) !== socket) other.destroy();
          resolve(socket);
        });
        if (waiting.length > 0) this.#stagger = setTimeout(next, STAGGER_MS);
      };
      next();
    });
  }
}

function ignore(): void {}
