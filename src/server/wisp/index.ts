import type { FastifyInstance } from 'fastify';
import { UserError } from '../../errors.js';
import type { Context } from '../context.js';
import { REFUSALS, sendUpgradeRefusal } from '../gate/refusals.js';
import { webSocketAcceptor } from '../limits/websockets.js';
import { Connection, type Dial } from './connection.js';
import { handshake } from './handshake.js';
import { joinFrames } from './joiner.js';

const PATHS = ['wisp/', 'wisp'];

async function backendDial({ config, egress }: Context): Promise<Dial> {
  if (config.wisp.backend === 'builtin') return (target) => egress.dial(target);
  if (config.policy.upstream) {
    throw new UserError(
      'wisp.backend "wisp-server-node" dials by itself, so it cannot use policy.upstream.',
      'Remove one of the two settings.',
      2,
    );
  }
  return (await import('./stock-backend.js')).stockDial(egress);
}

export async function registerWisp(app: FastifyInstance, context: Context): Promise<void> {
  const { config, gate } = context;
  const dial = await backendDial(context);
  const accept = webSocketAcceptor(app, context, 'wisp');

  context.upgrades.add(
    (path) => PATHS.includes(path),
    async (request, socket, head) => {
      const isV2 = request.headers['sec-websocket-protocol'] !== undefined;
      const refusal = await gate.check(request);
      const logsInLater = isV2 && refusal === REFUSALS.login;
      if (refusal && !logsInLater) return sendUpgradeRefusal(socket, refusal);
      return accept(
        request,
        socket,
        head,
        (visitor) => {
          joinFrames(visitor.socket, config.limits.frameBytes);
          const serve = (confirmsOpening = false): void =>
            void new Connection(visitor, context, dial, confirmsOpening);
          const checkPassword = logsInLater
            ? (guess: string) => gate.checkPassword(request, guess)
            : undefined;
          if (isV2) handshake(visitor, config, checkPassword, serve);
          else serve();
        },
        logsInLater,
      );
    },
  );

  // A page cannot see why its WebSocket failed, so it asks here.
  for (const path of PATHS) {
    app.route({
      method: ['GET', 'OPTIONS'],
      url: config.basePath + path,
      handler: (_request, reply) =>
        reply.code(426).headers({ upgrade: 'websocket', 'cache-control': 'no-store' }).send({
          code: 'UPGRADE_REQUIRED',
          id: 'wisp.upgrade',
          message:
            'This is a Wisp relay, which takes WebSockets. If you opened one, something in front of the server dropped its Upgrade header.',
        }),
    });
  }
}
