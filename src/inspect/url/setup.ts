// What `inspect url` needs to know of a server.
import { builtInCodec, CODEC_NAMES, withBrowserSuffix, type Codec } from '../../protocol/codecs.js';
import type { EngineName } from '../../protocol/names.js';
import type { WorkerEngineName } from '../../protocol/worker.js';

/** How one engine writes URLs. */
export interface Scheme {
  engine: WorkerEngineName;
  /** A path. */
  prefix: string;
  codecName: string;
  /** Undefined for a server's own codec, which is its code and so does not run here. */
  codec: Codec | undefined;
}

export interface Setup {
  /** The server's origin, or '' when it is not known. */
  origin: string;
  basePath: string;
  engine: EngineName;
  schemes: Scheme[];
  /** The stock packages encode a fragment; under ProxyFrame it stays as it is. */
  stock: boolean;
  /** With neither a config nor a server, a proxied URL may come from any server. */
  assumed?: boolean;
  /** A session's shuffle dictionary: null if it has none, and undefined if that cannot be learnt. */
  dictionary(id: string): Promise<string | null | undefined>;
}

/** Ultraviolet's codecs that differ from ours. */
export const STOCK_CODECS: Record<string, Codec> = {
  'stock base64': withBrowserSuffix({
    encode: (url) => btoa(encodeURIComponent(url)),
    decode: (text) => decodeURIComponent(atob(text)),
  }),
  none: { encode: (url) => url, decode: (text) => text },
};

export function namedCodec(codecName: string): Pick<Scheme, 'codecName' | 'codec'> {
  const builtIn = CODEC_NAMES.find((name) => name === codecName);
  return {
    codecName,
    codec: builtIn
      ? builtInCodec(builtIn)
      : Object.hasOwn(STOCK_CODECS, codecName)
        ? STOCK_CODECS[codecName]
        : undefined,
  };
}

/** The config's defaults, to which a test holds these. */
export const DEFAULT_SETUP: Setup = {
  origin: '',
  basePath: '/',
  engine: 'scramjet',
  schemes: [
    { engine: 'scramjet', prefix: '/scramjet/', ...namedCodec('url') },
    { engine: 'ultraviolet', prefix: '/uv/service/', ...namedCodec('xor') },
  ],
  stock: false,
  assumed: true,
  dictionary: async (id) => {
    const [{ projectConfig }, { storedDictionary }] = await Promise.all([
      import('../server.js'),
      import('./stored.js'),
    ]);
    return storedDictionary(await projectConfig({}), id);
  },
};
