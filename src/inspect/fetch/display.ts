// What `fetch` tells on stderr, beside the body.
import type { Timings } from '../../client/types.js';
import { printable } from '../../protocol/printable.js';
import { errorColors } from '../../terminal.js';
import { clip, failureLine, formatBytes, formatMs, plural } from '../output.js';
import type { Hop, Result } from './transfer.js';

const STEPS = { relay: 'relay', connect: 'connect', tls: 'TLS', firstByte: 'first byte', total: 'total' };

export function timingsText(timings: Timings & { total?: number }): string {
  return Object.entries(STEPS)
    .flatMap(([key, label]) => {
      const ms = timings[key as keyof typeof STEPS];
      return ms === undefined ? [] : [`${label} ${formatMs(ms)}`];
    })
    .join(', ');
}

export function hopLine({ method, url, status, statusText, timings }: Hop): string {
  const color = status >= 400 ? errorColors.red : status >= 300 ? errorColors.yellow : errorColors.green;
  const response = color(printable(`${status} ${clip(statusText, 60)}`.trim()));
  return `  ${method} ${printable(url)} → ${response}  ${errorColors.dim(timingsText(timings))}`;
}

export function resultLine({ url, via, error, status, bytes, ms, hops }: Result, named: boolean): string {
  if (error) return `${errorColors.red('✖')} ${named ? `${printable(url)}  ` : ''}${failureLine(error)}`;
  const after = hops.length > 1 ? ` after ${plural(hops.length - 1, 'redirect')}` : '';
  const facts = `${status}${after}, ${formatBytes(bytes)} in ${formatMs(ms)} via ${via}`;
  return `${errorColors.green('✔')} ${named ? `${printable(url)}  ` : ''}${facts}`;
}

/** The bytes of all downloads: one line that a terminal redraws, or a line every few seconds in a log. */
export class Progress {
  received = 0;
  /** NaN once a body of unknown length has begun. */
  expected = 0;
  private readonly start = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;
  private drawn = false;

  constructor(enabled: boolean) {
    if (enabled) this.timer = setInterval(() => this.draw(), process.stderr.isTTY ? 500 : 2000).unref();
  }

  private draw(): void {
    if (!this.received) return;
    const { received, expected } = this;
    const share = expected
      ? ` of ${formatBytes(expected)} (${Math.floor((received / expected) * 100)}%)`
      : '';
    const speed = formatBytes((received / (performance.now() - this.start)) * 1000);
    const text = `  ${formatBytes(received)}${share}, ${speed}/s`;
    this.drawn = Boolean(process.stderr.isTTY);
    process.stderr.write(this.drawn ? `\r${text}\x1b[K` : `${text}\n`);
  }

  /** Prints a line in the place of the progress. */
  say(line: string): void {
    process.stderr.write(`${this.drawn ? '\r\x1b[K' : ''}${line}\n`);
    this.drawn = false;
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
