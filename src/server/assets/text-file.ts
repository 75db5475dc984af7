import { extname } from 'node:path';
import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.cjs': 'text/javascript',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
};

const COMPRESSORS = {
  br: (bytes: Buffer) =>
    promisify(brotliCompress)(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 9 } }),
  gzip: (bytes: Buffer) => promisify(gzip)(bytes),
};

export const textType = (path: string): string | undefined => TYPES[extname(path).toLowerCase()];

/** Text that the build could not compress, because a user writes it or the settings shape it. */
export class TextFile {
  readonly #packed: Partial<Record<keyof typeof COMPRESSORS, Promise<Buffer>>> = {};

  constructor(
    private readonly path: string,
    private readonly bytes: Buffer,
  ) {}

  async send(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    reply.type(`${textType(this.path)}; charset=utf-8`);
    const accepted = String(request.headers['accept-encoding']);
    const encoding = (['br', 'gzip'] as const).find((name) =>
      new RegExp(`\\b${name}\\b(?!\\s*;\\s*q=0(\\.0*)?\\s*(,|$))`).test(accepted),
    );
    if (!encoding) return reply.send(this.bytes);
    return reply
      .header('content-encoding', encoding)
      .send(await (this.#packed[encoding] ??= COMPRESSORS[encoding](this.bytes)));
  }
}
