import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { RouteName, Timings } from '../../client/types.js';
import { printable } from '../../protocol/printable.js';
import { colors } from '../../terminal.js';
import { timingsText } from '../fetch/display.js';
import { clip, formatBytes, formatMs, plural } from '../output.js';

type Direction = 'sent' | 'received';

interface Payload {
  bytes: number;
  text?: string;
  hex?: string;
  /** Given when `text` or `hex` holds only the start. */
  sha256?: string;
}

export type Event =
  | { type: 'open'; url: string; via: RouteName; protocol: string; timings: Timings }
  | ({
      type: 'text' | 'binary' | 'ping' | 'pong';
      direction: Direction;
      frames?: number;
      roundTrip?: number;
    } & Payload)
  | { type: 'close'; direction: Direction; code: number; reason: string }
  | { type: 'note'; message: string };

const KEPT = 64 * 1024;

export function describePayload(payload: Buffer, type: string): Payload {
  const start = payload.subarray(0, KEPT);
  return {
    bytes: payload.length,
    ...(type !== 'binary' && isUtf8(payload) ? { text: start.toString() } : { hex: start.toString('hex') }),
    sha256: payload.length > KEPT ? createHash('sha256').update(payload).digest('hex') : undefined,
  };
}

function detailOf(event: Event): string {
  if (event.type === 'note') return event.message;
  if (event.type === 'close') return `${event.code === 1005 ? 'no code' : event.code} ${event.reason}`;
  if (event.type === 'open') {
    const protocol = event.protocol && `, subprotocol ${event.protocol}`;
    return `${event.url} via ${event.via}${protocol} (${timingsText(event.timings)})`;
  }
  const { bytes, text, hex = '', sha256, frames = 1, roundTrip } = event;
  const facts = [
    formatBytes(bytes),
    frames > 1 && `in ${plural(frames, 'frame')}`,
    roundTrip !== undefined && `after ${formatMs(roundTrip)}`,
    sha256 && `sha256 ${sha256}`,
  ];
  const content = text === undefined ? clip(hex, sha256 ? 33 : 129) : clip(text, sha256 ? 60 : KEPT);
  return `${content}${content && '  '}(${facts.filter(Boolean).join(', ')})`;
}

/** `ms` counts from the start of the connection. */
export function eventLine(event: Event, ms: number): string {
  const arrow = !('direction' in event)
    ? ' '
    : event.direction === 'sent'
      ? colors.cyan('→')
      : colors.green('←');
  const type = (event.type === 'note' ? colors.yellow : colors.bold)(event.type.padEnd(6));
  return `${colors.dim(`${(ms / 1000).toFixed(3).padStart(7)} s`)} ${arrow} ${type} ${printable(detailOf(event))}`.trimEnd();
}
