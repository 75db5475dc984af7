import { crc32, deflateSync } from 'node:zlib';

function uint32(value: number, order: 'BE' | 'LE'): Buffer {
  const bytes = Buffer.alloc(4);
  bytes[`writeUInt32${order}`](value);
  return bytes;
}

function pngChunk(type: string, ...data: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...data]);
  return Buffer.concat([uint32(body.length - 4, 'BE'), body, uint32(crc32(body), 'BE')]);
}

/** One row of pixels, each rgb(10, 120, 230). */
export function png(width: number): Buffer {
  const row = Buffer.concat([Buffer.of(0), Buffer.alloc(width * 3, Buffer.of(10, 120, 230))]);
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    pngChunk('IHDR', uint32(width, 'BE'), uint32(1, 'BE'), Buffer.of(8, 2, 0, 0, 0)),
    pngChunk('IDAT', deflateSync(row)),
    pngChunk('IEND'),
  ]);
}

/** A WAV file: PCM, one channel, 8 bits, 8 kHz. */
export function silence(seconds: number): Buffer {
  const rate = 8000;
  const length = rate * seconds;
  return Buffer.concat([
    Buffer.from('RIFF'),
    uint32(36 + length, 'LE'),
    Buffer.from('WAVEfmt '),
    uint32(16, 'LE'),
    Buffer.of(1, 0, 1, 0),
    uint32(rate, 'LE'),
    uint32(rate, 'LE'),
    Buffer.of(1, 0, 8, 0),
    Buffer.from('data'),
    uint32(length, 'LE'),
    Buffer.alloc(length, 128),
  ]);
}

/** A WebAssembly module that exports `add(i32, i32)`. */
export const ADDER_WASM: Buffer = Buffer.from(
  ['0061736d01000000', '01070160027f7f017f', '03020100', '070701036164640000', '0a09010700200020016a0b'].join(
    '',
  ),
  'hex',
);
