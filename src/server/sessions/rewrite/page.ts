import { isUtf8 } from 'node:buffer';
import { defaultTreeAdapter as tree, html as spec, parse, parseFragment, serialize } from 'parse5';
import type { DefaultTreeAdapterTypes as Tree } from 'parse5';
import { CLIENT_PATH, type PageSettings } from '../../../protocol/session-page.js';
import { Charset, classNames, encoding, snippets } from '../hammerhead.js';
import { webUrl, type Visit } from '../visit.js';
import { attribute, ElementRewriter } from './elements.js';
import { Links } from './links.js';

/** In document order, and without recursion: a page may nest deeply. */
function elementsOf(root: Tree.ParentNode): Tree.Element[] {
  const found: Tree.Element[] = [];
  const pending: Tree.Node[] = [root];
  for (let node; (node = pending.pop());) {
    if ('tagName' in node) found.push(node);
    const children = ((node as Tree.Template).content ?? node).childNodes ?? [];
    for (let index = children.length - 1; index >= 0; index--) pending.push(children[index]!);
  }
  return found;
}

function prepend(parent: Tree.Element | undefined, node: Tree.ChildNode): void {
  node.parentNode = parent ?? null;
  parent?.childNodes.unshift(node);
}

const snippet = (html: string): Tree.ChildNode => parseFragment(html).childNodes[0]!;

/** `client` is what starts hammerhead in the document. */
function rewriteDocument(
  document: Tree.Document,
  outer: Links,
  isFrame: boolean,
  client: Tree.ChildNode,
): string {
  const elements = elementsOf(document);
  const first = (tag: string): Tree.Element | undefined => elements.find(({ tagName }) => tagName === tag);
  const base = elements.find((one) => one.tagName === 'base' && attribute(one, 'href') !== null);
  const links = new Links(outer.visit, (base && webUrl(attribute(base, 'href')!, outer.base)) ?? outer.base);
  const inner = (html: string): string =>
    rewriteDocument(parse(html), links, true, snippet(snippets.iframeInit));
  const [rewriter, baseRewriter] = [links, outer].map((one) => new ElementRewriter(one, isFrame, inner));
  for (const element of elements) (element === base ? baseRewriter : rewriter)!.rewrite(element);
  prepend(first('head'), client);
  if (client.nodeName === 'script' && attribute(client as Tree.Element, 'src')) {
    prepend(first('body'), snippet(snippets.onBodyCreated));
  }
  return serialize(document);
}

/** The parser has turned entities into characters, which a legacy charset may lack. */
async function escapeUnencodable(html: string, charset: Charset): Promise<string> {
  const lost = new Set<string>();
  for (const char of new Set(html.match(/[^\0-\x7f]/gu))) {
    const encoded = await encoding.encodeContent(char, '', charset);
    if ((await encoding.decodeContent(encoded, '', charset)) !== char) lost.add(char);
  }
  return html.replace(/[^\0-\x7f]/gu, (char) => (lost.has(char) ? `&#${char.codePointAt(0)};` : char));
}

/** The page keeps its charset, which its forms and its scripts inherit. */
export async function rewritePage(
  visit: Visit,
  body: Buffer,
  contentType: string,
  settings: PageSettings,
): Promise<{ body: Buffer; charset: string }> {
  const charset = new Charset();
  const declared = /charset\s*=\s*["']?([\w:.-]+)/i.exec(contentType)?.[1];
  if (declared) charset.fromContentType(`charset=${declared}`);
  if (!charset.fromBOM(body) && charset.priority === 0) {
    const start = body.toString('latin1', 0, 8192).replace(/<!--[^]*?-->/g, '');
    const label = /<meta\s[^>]*?charset\s*=\s*["']?([\w:.-]+)/i
      .exec(start)?.[1]
      ?.replace(/^utf-16.*/i, 'utf-8');
    if (label) charset.fromUrl(label);
    if (charset.priority === 0) charset.fromUrl(isUtf8(body) ? 'utf-8' : 'windows-1252');
  }
  const client = tree.createElement('script', spec.NS.HTML, [
    { name: 'class', value: classNames.script },
    { name: 'charset', value: 'utf-8' },
    { name: 'src', value: visit.origin + visit.basePath + CLIENT_PATH },
    { name: 'data-session', value: JSON.stringify(settings) },
  ]);
  const document = parse(await encoding.decodeContent(body, '', charset));
  let html = rewriteDocument(document, new Links(visit, visit.url), visit.flags.includes('i'), client);
  if (!charset.get().startsWith('utf-')) html = await escapeUnencodable(html, charset);
  return { body: await encoding.encodeContent(html, '', charset), charset: charset.get() };
}
