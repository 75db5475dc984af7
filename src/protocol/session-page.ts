// What the session engine's server and its script in the page agree on.

/** Under the base path. */
export const CLIENT_PATH = 'rammerhead.js';
export const WORKER_PATH = 'proxyctl/session/worker.js';
export const STORAGE_PATH = 'proxyctl/session/storage';

/** Set anew by an answer that leaves the frame on its page, as a download does. No event tells of that. */
export const STAYED_COOKIE = 'proxyctl-stayed';

/** The cookie by which a ProxyFrame asks for its session's downloads. */
export function collectorCookie(id: string): string {
  return `proxyctl-collector.${id}`;
}

/** Begins the name of the cookie that offers it one. A ticket follows, and the value is the file's encoded address. */
export function offerCookie(id: string): string {
  return `proxyctl-download.${id}.`;
}

/** A page can come by its proxied address, in markup that it serialises for one, and report it. */
export function withoutId(text: string, id: string): string {
  return text.replaceAll(id, '0'.repeat(id.length));
}

/** The global in which a worker finds its settings. */
export const WORKER_SETTINGS = '__s$settings';

/** In `data-session` of the client's script element. */
export interface PageSettings {
  id: string;
  basePath: string;
  origin: string;
  /** Where other sites' frames load. The same as `origin` when there is one port. */
  crossOrigin: string;
  dictionary: string | null;
  /** The page's `document.cookie`. */
  cookie: string;
  /** When the server's copy of the page's localStorage last changed: 0 if it has none, null if it keeps none. */
  storedAt: number | null;
}

export interface WorkerSettings extends PageSettings {
  /** The worker's own address, unproxied. */
  url: string;
}

/** Statements that load the client into a worker before its own code runs. */
export function workerPrelude(settings: WorkerSettings, isModule: boolean): string {
  const assignment = `self.${WORKER_SETTINGS}=${JSON.stringify(settings)};`;
  const client = JSON.stringify(settings.origin + settings.basePath + WORKER_PATH);
  if (!isModule) return `${assignment}importScripts(${client});`;
  return `import"data:text/javascript,${encodeURIComponent(assignment)}";import${client};`;
}

/** URL attributes that hammerhead does not know, by tag. */
export const MORE_URL_ATTRIBUTES = new Map(
  Object.entries({
    video: ['poster'],
    track: ['src'],
    use: ['href'],
    feimage: ['href'],
    link: ['imagesrcset'],
    body: ['background'],
    table: ['background'],
    td: ['background'],
    th: ['background'],
  }),
);

/** A candidate's URL ends at white space, so it may hold commas. */
export function mapSrcset(srcset: string, map: (url: string) => string): string {
  return srcset.replace(/([^\s,](?:\S*[^\s,])?)(,+|\s[^,]*|$)/g, (_, url, rest) => map(url) + rest);
}

// A comment; the start of an image-set; a string, with what makes it a URL; an unquoted URL.
// A string may lack its end, or the search for one would begin again at each quote inside it.
const CSS_TOKEN =
  /\/\*[^]*?(?:\*\/|$)|image-set\(|(\burl\(\s*|@import\s*|\btype\()?(?:"((?:[^"\\\n]|\\[^])*)"?|'((?:[^'\\\n]|\\[^])*)'?)|(\burl\(\s*)((?:[^\s"'()\\]|\\[\da-f]{1,6}\s?|\\[^])+)/gi;

/** Maps the URLs in a style sheet, and leaves comments and other strings alone. */
export function mapCssUrls(css: string, map: (url: string) => string): string {
  let imageSetEnd = 0;
  return css.replace(CSS_TOKEN, (token, lead, double, single, bareLead, bare, at: number) => {
    if (/^image-set/i.test(token)) imageSetEnd = at + css.slice(at, at + 4096).search(/[;}]|$/);
    const url: string | undefined = double ?? single ?? bare;
    if (!url || lead === 'type(' || !(lead || bareLead || at < imageSetEnd)) return token;
    const plain = url.replace(/\\(?:([\da-f]{1,6})\s?|([^]))/gi, (_, hex, char) =>
      hex ? String.fromCodePoint(Math.min(parseInt(hex, 16), 0x10ffff)) : char,
    );
    const mapped = map(plain);
    if (mapped === plain) return token;
    const quote = bare ? '' : double ? '"' : "'";
    return `${lead ?? bareLead ?? ''}${quote}${mapped.replace(bare ? /["'()\\ ]/g : /["'\\]/g, '\\$&')}${quote}`;
  });
}

/** A specifier that is not a bare name, which only an import map can resolve. */
export function isUrlSpecifier(specifier: string): boolean {
  return /^(\.{0,2}\/|https?:)/i.test(specifier);
}

/** `map` is told when a URL is a prefix, to which the browser will append plain text. */
export function mapImportMap(json: string, map: (url: string, isPrefix: boolean) => string): string {
  const url = (text: unknown): unknown =>
    typeof text === 'string' && isUrlSpecifier(text) ? map(text, text.endsWith('/')) : text;
  const entries = (table: unknown, value: (inner: unknown) => unknown): object =>
    Object.fromEntries(Object.entries(table ?? {}).map(([key, inner]) => [url(key), value(inner)]));
  try {
    const { imports, scopes } = JSON.parse(json);
    const mapped = { imports: entries(imports, url), scopes: entries(scopes, (one) => entries(one, url)) };
    return JSON.stringify(mapped).replaceAll('<', '\\u003c');
  } catch {
    return json;
  }
}
