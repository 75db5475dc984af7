// Finds the URLs that stand in a rewriter's output just as they stood in its input.
import { parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import type { EngineName } from '../../protocol/names.js';
import type { Leftover, SourceType } from '../../protocol/rewrite-job.js';
import { urlsIn } from '../engines/sandbox/rewrite/css.js';
import { mapSrcset, parseRefresh, scriptKind } from '../../web/rewrite/attributes.js';
import { rewriteScript } from '../../web/rewrite/script.js';

const URL_ATTRIBUTE = /^(src|href|action|formaction|poster|background|ping|data)$/;
const NEEDS_NO_PROXY = /^\s*($|#|(?!https?:|wss?:)[a-z][a-z\d+.-]*:)/i;
const QUOTED_URL = /(?<=["'`])(?:http|ws)s?:\/\/[^\s"'`\\]+/g;
/** These name a vocabulary, and nothing loads them. */
const NAMESPACE = /^http:\/\/www\.w3\.org\/(\d{4}|XML)\//;
/** The sandbox catches these in the live page, and not in the text. */
const LIVE_IN_SANDBOX = /^<(a|area|form|button|input|style|meta)\b| (style|srcdoc)>|^import map/;

export function scriptTypeOf(attribute = ''): 'js' | 'module' | undefined {
  const kind = scriptKind(attribute);
  return kind === 'classic' ? 'js' : kind === 'module' ? kind : undefined;
}

/** Gives each URL the line of its next mention in `text`, which begins on line `first`. */
function placed(urls: string[], text: string, first: number, where: string, atRunTime = false): Leftover[] {
  let [at, line] = [0, first];
  return urls.map((url) => {
    const found = Math.max(at, text.indexOf(url, at));
    line += text.slice(at, found).split('\n').length - 1;
    at = found + Number(text.startsWith(url, found));
    return { url, line, where, atRunTime };
  });
}

function inScript(code: string, type: 'js' | 'module', line: number): Leftover[] {
  let imports: string[] = [];
  try {
    if (type === 'module')
      imports = rewriteScript(code, { module: true })?.imports.map(({ specifier }) => specifier) ?? [];
  } catch {
    // The engine's own complaint is reported.
  }
  const strings = (code.match(QUOTED_URL) ?? []).filter(
    (url) => !imports.includes(url) && !NAMESPACE.test(url),
  );
  const paths = imports.filter((specifier) => /^(\.{0,2}\/|https?:)/.test(specifier));
  return [...placed(paths, code, line, 'import'), ...placed(strings, code, line, 'string in a script', true)];
}

function urlsOfAttribute({ tagName, attrs }: Tree.Element, name: string, value: string): string[] {
  if (name === 'style') return urlsIn(value);
  if (name === 'srcdoc') return inMarkup(value).map(({ url }) => url);
  if (/^(image)?srcset$/.test(name)) {
    const urls: string[] = [];
    mapSrcset(value, (url) => (urls.push(url), url));
    return urls;
  }
  if (
    name === 'content' &&
    attrs.some((other) => other.name === 'http-equiv' && /^refresh$/i.test(other.value))
  ) {
    return [parseRefresh(value)?.url ?? ''];
  }
  return URL_ATTRIBUTE.test(name) && tagName !== 'base' && (name !== 'data' || tagName === 'object')
    ? [value]
    : [];
}

function inElement(element: Tree.Element): Leftover[] {
  const { tagName, attrs, sourceCodeLocation: place, childNodes } = element;
  const found = attrs.flatMap(({ name, value }) => {
    const line = place?.attrs?.[name]?.startLine ?? place?.startLine ?? 1;
    return placed(urlsOfAttribute(element, name, value), value, line, `<${tagName} ${name}>`);
  });
  const [content] = childNodes;
  if (!content || !('value' in content)) return found;
  const [text, line] = [content.value, content.sourceCodeLocation?.startLine ?? 1];
  if (tagName === 'style') return [...found, ...placed(urlsIn(text), text, line, '<style>')];
  if (tagName !== 'script') return found;
  const type = attrs.find(({ name }) => name === 'type')?.value;
  if (type === 'importmap') {
    const targets = [...text.matchAll(/"\s*:\s*"([^"]+)"/g)].map((match) => match[1]!);
    return placed(targets, text, line, 'import map');
  }
  const kind = scriptTypeOf(type);
  return kind ? [...found, ...inScript(text, kind, line)] : found;
}

function inMarkup(html: string): Leftover[] {
  const found: Leftover[] = [];
  // A page may nest more deeply than calls can.
  const pending: Tree.Node[] = [parse(html, { sourceCodeLocationInfo: true })];
  for (let node; (node = pending.pop());) {
    if ('tagName' in node) for (const one of inElement(node)) found.push(one);
    if ('childNodes' in node) for (const child of [...node.childNodes].reverse()) pending.push(child);
  }
  return found;
}

function urlsOf(text: string, type: SourceType): Leftover[] {
  const all =
    type === 'html'
      ? inMarkup(text)
      : type === 'css'
        ? placed(urlsIn(text), text, 1, 'CSS')
        : inScript(text, type, 1);
  return all.filter(({ url }) => !NEEDS_NO_PROXY.test(url));
}

export function findLeftovers(
  input: string,
  output: string,
  type: SourceType,
  engine: EngineName,
): Leftover[] {
  const keyOf = ({ where, url }: Leftover): string => `${where} ${url}`;
  const remaining = new Map<string, number>();
  for (const key of urlsOf(output, type).map(keyOf)) remaining.set(key, (remaining.get(key) ?? 0) + 1);
  return urlsOf(input, type).flatMap((one) => {
    const count = remaining.get(keyOf(one));
    if (!count) return [];
    remaining.set(keyOf(one), count - 1);
    return [
      { ...one, atRunTime: one.atRunTime || (engine === 'sandbox' && LIVE_IN_SANDBOX.test(one.where)) },
    ];
  });
}
