import zlib from 'node:zlib';
import { codeOf } from '../../../errors.js';

const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH } = zlib.constants;

/** Undoes a `Content-Encoding`. Like a browser, it takes a stream that lacks its last bytes. */
export function decompress(bytes: Uint8Array, compression: string, maxOutputLength: number): Uint8Array {
  const options = { maxOutputLength, finishFlush: Z_SYNC_FLUSH };
  return (compression.match(/gzip|deflate|br/g) ?? []).reduceRight((packed: Uint8Array, coding) => {
    if (packed.length === 0) return packed;
    if (coding === 'br')
      return zlib.brotliDecompressSync(packed, { maxOutputLength, finishFlush: BROTLI_OPERATION_FLUSH });
    try {
      return zlib.unzipSync(packed, options);
    } catch (error) {
      // Some servers send deflate without its wrapper.
      if (coding !== 'deflate' || codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw error;
      return zlib.inflateRawSync(packed, options);
    }
  }, bytes);
}
