import { targetOriginOf } from '../../../../web/message.js';
import { here, send } from './context.js';

/** Reads the arguments of `postMessage` that follow the message. */
export function readOptions(
  target: unknown,
  given?: Transferable[],
): { targetOrigin: string; transfer: Transferable[] } {
  const targetOrigin = targetOriginOf(target instanceof URL ? target.href : target, here.origin);
  if (!targetOrigin) throw new DOMException(`Invalid target origin '${target}'.`, 'SyntaxError');
  return { targetOrigin, transfer: [...(given ?? (target as StructuredSerializeOptions)?.transfer ?? [])] };
}

export function postTo(frame: string, data: unknown, target: unknown, given?: Transferable[]): void {
  const { targetOrigin, transfer } = readOptions(target, given);
  send({ type: 'post', frame, targetOrigin, data, transfer }, transfer);
}
