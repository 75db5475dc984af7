import type { Failure, Layer } from '../protocol/error-page.js';

export type { Failure, Layer };

/** Why a page did not load: which layer failed, and what to do. */
export class ProxyError extends Error implements Failure {
  override name = 'ProxyError';
  readonly layer: Layer;
  readonly code: string;
  readonly fix: string;
  readonly url: string | undefined;

  constructor({ layer, code, message, fix, url }: Failure) {
    super(message);
    this.layer = layer;
    this.code = code;
    this.fix = fix;
    this.url = url;
  }

  toJSON(): Failure {
    return { layer: this.layer, code: this.code, message: this.message, fix: this.fix, url: this.url };
  }
}

/** Keeps a ProxyError as it is, and blames `layer` for anything else. */
export function asProxyError(error: unknown, layer: Layer, url?: string): ProxyError {
  if (error instanceof ProxyError) return new ProxyError({ ...error.toJSON(), url: error.url ?? url });
  const message = error instanceof Error ? error.message : String(error);
  return new ProxyError({
    layer,
    code: `${layer}-failed`,
    message,
    fix: 'Reload, or try another engine or transport.',
    url,
  });
}
