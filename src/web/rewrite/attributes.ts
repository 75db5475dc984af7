// The small languages in attributes and script elements.

export type ScriptKind = 'classic' | 'module' | 'importmap' | 'speculationrules';

const JAVASCRIPT =
  /^(?:(?:text|application)\/(?:x-)?(?:java|ecma)script|text\/(?:javascript1\.[0-5]|jscript|livescript))$/;

/** What a `<script>` is, by its `type`. Nothing for a block of data. */
export function scriptKind(type: string | null | undefined): ScriptKind | undefined {
  const name = type?.trim().toLowerCase() ?? '';
  if (!type || JAVASCRIPT.test(name)) return 'classic';
  return name === 'module' || name === 'importmap' || name === 'speculationrules' ? name : undefined;
}

/** Whether an attribute may be an event handler. */
export function isHandler(name: string): boolean {
  return name.startsWith('on') && name.length > 4;
}

/** A candidate's URL ends at white space, so it may hold commas. */
export function mapSrcset(srcset: string, map: (url: string) => string): string {
  return srcset.replace(/([^\s,](?:\S*[^\s,])?)(,+|\s[^,]*|$)/g, (_, url, rest) => map(url) + rest);
}

/** A specifier that is not a bare name, which only an import map can resolve. */
export function isUrlSpecifier(specifier: string): boolean {
  return /^(?:\.{0,2}\/|https?:)/i.test(specifier);
}

/** `map` is told when a URL is a prefix, to which the browser will append plain text. */
export function mapImportMap(json: string, map: (url: string, isPrefix: boolean) => string): string {
  const url = (text: unknown): unknown =>
    typeof text === 'string' && isUrlSpecifier(text) ? map(text, text.endsWith('/')) : text;
  const entries = (table: unknown, value: (inner: unknown) => unknown): object =>
    Object.fromEntries(Object.entries(table ?? {}).map(([key, inner]) => [url(key), value(inner)]));
  try {
    // Its `integrity` is left out, since the scripts are rewritten.
    const { imports, scopes } = JSON.parse(json);
    const mapped = { imports: entries(imports, url), scopes: entries(scopes, (one) => entries(one, url)) };
    return JSON.stringify(mapped).replaceAll('<', '\\u003c');
  } catch {
    return json;
  }
}

/** Reads a `Refresh` header, or the content of its `<meta>`. An empty URL means the page's own. */
export function parseRefresh(content: string): { seconds: number; url: string } | undefined {
  const match = /^\s*(?=[\d.])(\d*)(?:\.[\d.]*)?(?:$|(?=[\s;,])\s*[;,]?\s*(?:url\s*=\s*)?([^]*))/i.exec(
    content,
  );
  if (!match) return undefined;
  const [, seconds, rest = ''] = match;
  return {
    seconds: Number(seconds),
    url: (/^["']/.test(rest) ? rest.slice(1).split(rest[0]!)[0]! : rest).trim(),
  };
}
