// Where a body goes. Each holds a bounded amount in memory.
import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { closeSync, createReadStream, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../errors.js';
import { printable } from '../../protocol/printable.js';
import { writing } from '../input.js';

export interface Sink {
  write(chunk: Buffer): Promise<void> | void;
  /** Called once, also after a failure. Gives what the result should carry. */
  end(ok: boolean): Promise<object | void> | object | void;
}

/** Thrown when stdout's reader has had enough, which ends a transfer and is no failure. */
class ReaderLeft extends UserError {
  toJSON(): object {
    return { layer: 'output', code: 'closed', message: this.message, fix: '' };
  }
}

/** Opens the file at the first byte, so that a failed request leaves an old file as it was. */
export function fileSink(path: string): Sink {
  let file: number | undefined;
  const write = (chunk: Buffer): void =>
    writing(path, () => writeFileSync((file ??= openSync(path, 'w')), chunk));
  return {
    write,
    end(ok) {
      if (ok) write(Buffer.alloc(0));
      if (file === undefined) return;
      closeSync(file);
      return { file: path };
    },
  };
}

export function stdoutSink(): Sink {
  return {
    write: (chunk) =>
      new Promise((resolve, reject) => {
        process.stdout.write(chunk, (error) =>
          error ? reject(new ReaderLeft('stdout was closed.')) : resolve(),
        );
      }),
    end() {},
  };
}

/** Refuses a binary body, and shows a text's control characters where a terminal would obey them. */
export function terminalSink(): Sink {
  const decoder = new TextDecoder();
  let endsLine = true;
  return {
    write(chunk) {
      if (chunk.includes(0)) {
        const fix = 'Save it with -o <file>, or print it anyway with -o -.';
        throw new UserError('The body is binary, and would garble your terminal.', fix);
      }
      const text = decoder
        .decode(chunk, { stream: true })
        .replaceAll('\r', '')
        .replace(/[^\n\t]+/g, printable);
      if (text) endsLine = text.endsWith('\n');
      process.stdout.write(text);
    },
    end() {
      if (!endsLine) process.stdout.write('\n');
    },
  };
}

let turn: Promise<unknown> = Promise.resolve();

/** Keeps a body on disk until it has ended, so that bodies which share stdout do not mix. */
export function spooled(sink: Sink): Sink {
  const path = join(tmpdir(), `proxyctl-${randomUUID()}`);
  let fd: number | undefined;
  function open(): number {
    const opened = openSync(path, 'wx+', 0o600);
    // It lasts while it is open, so nothing is left however the process ends.
    unlinkSync(path);
    return opened;
  }
  async function replay(ok: boolean): Promise<void> {
    const chunks = fd === undefined ? [] : createReadStream('', { fd, start: 0 });
    for await (const chunk of chunks) await sink.write(chunk as Buffer);
    await sink.end(ok);
  }
  return {
    write: (chunk) => writing(path, () => writeFileSync((fd ??= open()), chunk)),
    end(ok) {
      const done = turn.then(() => replay(ok));
      turn = done.catch(() => {});
      return done;
    },
  };
}

const KEPT = 1024 * 1024;

/** Keeps the first MiB for a JSON result. */
export function memorySink(): Sink {
  const chunks: Buffer[] = [];
  let size = 0;
  return {
    write(chunk) {
      if (size < KEPT) chunks.push(chunk);
      size += chunk.length;
    },
    end() {
      const bytes = Buffer.concat(chunks).subarray(0, KEPT);
      // The cut may fall inside a character.
      const text = (size > KEPT ? [0, 1, 2, 3] : [0])
        .map((cut) => bytes.subarray(0, bytes.length - cut))
        .find(isUtf8);
      const body =
        text && !text.includes(0) ? { body: text.toString() } : { bodyBase64: bytes.toString('base64') };
      return { ...body, truncated: size > KEPT };
    },
  };
}
