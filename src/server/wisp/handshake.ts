import {
  CLOSE_REASONS,
  decodePacket,
  decodePassword,
  encodePacket,
  ExtensionId,
  type CloseReason,
  type Extension,
} from '../../protocol/wisp.js';
import type { Config } from '../../config/schema.js';
import type { Refusal } from '../gate/index.js';
import type { Visitor } from '../limits/websockets.js';

/** A client that has not logged in may not make us hold a large frame. */
const MAX_HANDSHAKE_BYTES = 16_384;
const GOODBYE_MS = 1000;

type CheckPassword = (guess: string) => Promise<Refusal | undefined>;

function offers({ policy, wisp }: Config, needsPassword: boolean): Extension[] {
  const offer = (id: number, payload: Uint8Array = new Uint8Array()): Extension => ({ id, payload });
  return [
    policy.allowUdp && !policy.upstream && offer(ExtensionId.udp),
    needsPassword && offer(ExtensionId.password, Uint8Array.of(1)),
    wisp.motd !== undefined && offer(ExtensionId.motd, Buffer.from(wisp.motd)),
    offer(ExtensionId.openConfirmation),
  ].filter((extension) => extension !== false);
}

/** Wisp 2's exchange of INFO. `checkPassword` is given when the upgrade itself showed no credentials. */
export function handshake(
  { ws, socket, admit }: Visitor,
  config: Config,
  checkPassword: CheckPassword | undefined,
  accept: (confirmsOpening: boolean) => void,
): void {
  let bytes = 0;
  const count = (chunk: Buffer): void => {
    if ((bytes += chunk.length) > MAX_HANDSHAKE_BYTES) ws.terminate();
  };
  const refuse = (reason: CloseReason): void => {
    const { code, text } = CLOSE_REASONS[reason];
    ws.send(encodePacket({ type: 'close', streamId: 0, reason: code }));
    ws.close(1008, text);
    // `ws` would wait half a minute for the client to agree.
    setTimeout(() => ws.terminate(), GOODBYE_MS).unref();
  };
  const outOfTurn = checkPassword ? 'passwordRequired' : 'incompatible';
  const deadline = setTimeout(() => refuse(outOfTurn), config.limits.connectSeconds * 1000);
  ws.once('close', () => clearTimeout(deadline));
  if (checkPassword) socket.on('data', count);

  ws.once('message', (message: Buffer, isBinary) => {
    clearTimeout(deadline);
    if (ws.readyState !== ws.OPEN) return;
    const info = decodePacket(message);
    if (!isBinary || info.type !== 'info') return refuse(outOfTurn);
    if (info.major < 2) return refuse('incompatible');
    const payloadOf = (id: number): Uint8Array | undefined =>
      info.extensions.find((one) => one.id === id)?.payload;
    const confirmsOpening = payloadOf(ExtensionId.openConfirmation) !== undefined;
    if (!checkPassword) return accept(confirmsOpening);

    const credentials = payloadOf(ExtensionId.password);
    if (!credentials) return refuse('passwordRequired');
    const tooSoon = (): void => refuse(outOfTurn);
    ws.once('message', tooSoon);
    void checkPassword(decodePassword(credentials) ?? '').then((refusal) => {
      if (refusal) return refuse(refusal.status === 429 ? 'throttled' : 'wrongPassword');
      if (ws.readyState !== ws.OPEN) return;
      if (admit()) return refuse('throttled');
      socket.off('data', count);
      ws.off('message', tooSoon);
      accept(confirmsOpening);
    });
  });
  const extensions = offers(config, checkPassword !== undefined);
  ws.send(encodePacket({ type: 'info', streamId: 0, major: 2, minor: 0, extensions }));
}
