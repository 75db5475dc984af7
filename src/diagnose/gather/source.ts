// Reads what a site's scripts name, without running them. It finds literals only; a browser finds the rest.

/** The parts between a page and its relays. */
export interface Parts {
  /** The service workers that are registered, and the scope of the first. */
  workers: string[];
  scope?: string;
  muxWorker?: string;
  /** Transport modules, in the order in which they are set. */
  transports: string[];
  /** Where the relays seem to be, the likeliest first. */
  wisp: string[];
  bare: string[];
}

/** URLs are as the script has them: URL references, or `:port/path` on the page's host. */
export interface Mentions extends Parts {
  /** The literal values of an engine's config, by their keys. */
  ultraviolet?: Record<string, string>;
  scramjet?: Record<string, string>;
  importScripts: string[];
  imports: string[];
}

const QUOTED = String.raw`"[^"\n]{0,500}"|'[^'\n]{0,500}'|\x60[^\x60\n]{0,500}\x60`;
const VALUE = String.raw`${QUOTED}|[\w$]{1,80}(?=\s*[,;)}\n])`;
const STRING_OR_COMMENT = new RegExp(String.raw`(${QUOTED})|(?<![\\:])//[^\n]*|/\*[^]*?(?:\*/|$)`, 'g');

const all = (text: string, pattern: string): RegExpExecArray[] => [
  ...text.matchAll(new RegExp(pattern, 'g')),
];

export function readMentions(source: string): Mentions {
  const text = source.replace(STRING_OR_COMMENT, (_match, string?: string) => string ?? '');

  /** The text of a literal, or of the literal that a name was given. */
  function valueOf(code: string | undefined): string | undefined {
    if (code && /^[\w$]/.test(code)) {
      const given = all(
        text,
        String.raw`(?<![\w$.])${code.replaceAll('$', '\\$')}\s*=\s*(${QUOTED})(?!\s*\+)`,
      );
      // A minifier gives one name to many things.
      code = given.length === 1 ? given[0]![1] : undefined;
    }
    return code?.includes('${') ? undefined : code?.slice(1, -1);
  }
  const firstArguments = (call: string): string[] =>
    all(text, String.raw`${call}\(\s*(${VALUE})(?!\s*\+)`).flatMap((match) => valueOf(match[1]) ?? []);

  function configAfter(opening: RegExp, keys: string): Record<string, string> | undefined {
    const at = text.search(opening);
    if (at < 0) return undefined;
    const pairs = all(text.slice(at, at + 3000), String.raw`["']?\b(${keys})["']?\s*:\s*(${VALUE})?(\s*\+)?`);
    // An empty value stands for one that is computed, so that no default is taken in its place.
    return Object.fromEntries(
      pairs.toReversed().map(([, key, code, more]) => [key, more ? '' : (valueOf(code) ?? '')]),
    );
  }

  const literals = all(text, QUOTED).map(([code]) => code.slice(1, -1).replace(/^.*\}/, ''));
  const relays = (name: string): string[] => {
    const pattern = new RegExp(
      String.raw`^((ws|http)s?://[^/\s]+|:\d+)?[\w./-]*?(?<![\w-])${name}[\w-]{0,8}/?$`,
      'i',
    );
    return literals.filter((value) => value.includes('/') && pattern.test(value) && !/mux|mod/.test(value));
  };
  const configured = (key: string): string[] =>
    all(text, String.raw`\b(?:${key})\s*:\s*(${VALUE})(?!\s*\+)`).flatMap((match) => valueOf(match[1]) ?? []);

  /** A relay at a path of the owner's own naming, in a URL that is put together from the page's host. */
  const socketPaths = (): string[] =>
    /\b(wisp|websocket)\s*:/.test(text)
      ? all(
          text,
          String.raw`["'\x60]wss?\b[^;]{0,120}?location\.host(?:\}|\s*\+\s*["'\x60])(/[\w./-]*)["'\x60](?!\s*\+)`,
        ).map(([, path]) => path!)
      : [];
  const wisp = [
    ...configured('wisp|websocket').filter((value) => /^wss?:\/\/./.test(value)),
    ...relays('wisp'),
  ];

  const register = String.raw`serviceWorker\s*\??\.\s*register`;
  return {
    workers: firstArguments(register),
    scope: valueOf(
      all(text, String.raw`${register}\([^()]{0,200}?\bscope\s*:\s*(${VALUE})(?!\s*\+)`)[0]?.[1],
    ),
    muxWorker: firstArguments('BareMuxConnection')[0],
    transports: firstArguments('setTransport').filter((path) => path.includes('/')),
    wisp: wisp.length > 0 ? wisp : socketPaths(),
    bare: relays('bare'),
    ultraviolet: configAfter(/__uv\$config\s*=\s*\{/, 'prefix|bare|bundle|config|handler|client|sw'),
    scramjet: configAfter(/new\s+[\w$.]*ScramjetController\s*\(\s*\{/, 'prefix|wasm|all|sync'),
    importScripts: all(text, String.raw`\bimportScripts\(([^()]{0,1000})\)`)
      .flatMap((match) => match[1]!.split(','))
      .filter((code) => new RegExp(`^(${QUOTED})$`).test(code.trim()))
      .flatMap((code) => valueOf(code.trim()) ?? []),
    imports: all(text, String.raw`(?:\bfrom|(?<![\w$.])import)\s*(${QUOTED})`)
      .flatMap((match) => valueOf(match[1]) ?? [])
      .filter((path) => /^\.{0,2}\/\S+\.m?js$/.test(path)),
  };
}
