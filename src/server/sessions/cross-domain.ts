import { once } from 'node:events';
import { createServer } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { codeOf, messageOf, UserError } from '../../errors.js';
import type { Context } from '../context.js';

/** Opens `sessions.crossDomainPort`, if it is set, as a second door to the same server, its TLS included. */
export function listenCrossDomain(app: FastifyInstance, { config, egress }: Context): void {
  const port = config.sessions.crossDomainPort;
  if (!port) return;
  egress.ownPorts.add(port);
  const door = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    // A host application serves us through a server of its own, and has to open its second port itself.
    if (app.server.listening) app.server.emit('connection', socket);
    else socket.destroy();
  }).unref();
  app.addHook('onReady', async () => {
    try {
      await once(door.listen(port, config.host), 'listening');
    } catch (error) {
      const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
      throw new UserError(
        `Port ${port} cannot be opened: ${cause}.`,
        'Change or remove sessions.crossDomainPort.',
      );
    }
    door.on('error', () => {});
  });
  app.addHook('preClose', async () => void door.close());
}
