import { createSocket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { Duplex } from 'node:stream';

const MAX_QUEUED_BYTES = 256 * 1024;

/** A stream of datagrams to and from one address. What cannot be passed on at once is dropped, as UDP allows. */
export function udpStream(address: string, port: number): Duplex {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  const stream: Duplex = new Duplex({
    readableObjectMode: true,
    read() {},
    write(datagram: Buffer, _encoding, done) {
      // A copy, since the write is reported as done before the datagram has left.
      if (socket.getSendQueueSize() < MAX_QUEUED_BYTES) socket.send(Buffer.from(datagram), () => {});
      done();
    },
    final(done) {
      stream.push(null);
      done();
    },
    destroy(error, done) {
      socket.close(() => done(error));
    },
  });
  socket.on('message', (datagram) => stream.isPaused() || stream.push(datagram));
  socket.on('error', (error) => stream.destroy(error));
  socket.once('connect', () => stream.emit('connect')).connect(port, address);
  return stream;
}
