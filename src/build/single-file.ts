// The project's front end, ProxyFrame, the sandbox engine and the transports, as one HTML file.
import { parse, serialize, defaultTreeAdapter as tree, html, type DefaultTreeAdapterTypes } from 'parse5';
import type { Config } from '../config/schema.js';
import { UserError } from '../errors.js';
import { MANIFEST_PATH, type Manifest } from '../protocol/manifest.js';
import type { Relays } from './relays.js';
import { inlineCss, inlineDeclarations } from './single-file/css.js';
import { Files, isOnSite, ROOT } from './single-file/files.js';
import { Modules } from './single-file/modules.js';
import { staticSite } from './site.js';

type Element = DefaultTreeAdapterTypes.Element;
type Parent = DefaultTreeAdapterTypes.ParentNode;

const CLIENT = 'proxyctl/client.js';
const WASM = { libcurl: 'libcurl/libcurl.wasm', epoxy: 'epoxy/epoxy.wasm' };

function* elementsOf(parent: Parent): Generator<Element> {
  for (const node of [...parent.childNodes]) {
    if (!tree.isElementNode(node)) continue;
    yield node;
    yield* elementsOf('content' in node ? node.content : node);
  }
}

const attribute = (element: Element, name: string) => element.attrs.find((item) => item.name === name);
const textOf = ({ childNodes }: Element): string =>
  childNodes.map((node) => ('value' in node ? node.value : '')).join('');

function setText(element: Element, text: string): void {
  element.childNodes = [];
  tree.insertText(element, text);
}

function dataScript(attributes: Record<string, string>, text: string): Element {
  const attrs = Object.entries(attributes).map(([name, value]) => ({ name, value }));
  const script = tree.createElement('script', html.NS.HTML, attrs);
  setText(script, text);
  return script;
}

/** JSON that cannot end the script element around it. */
const json = (value: unknown): string => JSON.stringify(value).replaceAll('<', '\\u003c');

async function inlineLink(link: Element, files: Files): Promise<void> {
  const rel = attribute(link, 'rel')?.value.toLowerCase() ?? '';
  const href = attribute(link, 'href');
  if (!href || !isOnSite(href.value)) return;
  if (rel.includes('icon')) href.value = files.inlined(href.value);
  else if (!rel.includes('stylesheet')) tree.detachNode(link);
  else {
    const path = files.pathOf(href.value)!;
    link.nodeName = link.tagName = 'style';
    link.attrs = link.attrs.filter(({ name }) => name === 'id' || name === 'media');
    setText(link, await inlineCss(files, files.text(path), path));
  }
}

async function inline(element: Element, files: Files, modules: Modules): Promise<void> {
  const { tagName } = element;
  const source = attribute(element, 'src');
  const path = files.pathOf(source?.value);
  const isModule = tagName === 'script' && attribute(element, 'type')?.value === 'module';
  const style = attribute(element, 'style');
  if (style) style.value = await inlineDeclarations(files, style.value);
  if (tagName === 'link') await inlineLink(element, files);
  else if (tagName === 'style') setText(element, await inlineCss(files, textOf(element), ROOT));
  else if (isModule && path) {
    element.attrs = element.attrs.filter((item) => item !== source);
    setText(element, `import ${json(modules.add(path))};`);
  } else if (isModule && !source) setText(element, modules.link(textOf(element), ROOT));
  else if (path) source!.value = files.inlined(source!.value);
}

function embedded(files: Files): object {
  const served = JSON.parse(files.text(MANIFEST_PATH)) as Manifest;
  const source = files.pathOf(served.sourceUrl);
  const manifest: Manifest = {
    ...served,
    engine: 'sandbox',
    engines: ['sandbox'],
    paths: { ...served.paths, doctor: '' },
    sourceUrl: source ? files.dataUrl(source) : served.sourceUrl,
  };
  const paths = served.paths.wisp ? Object.values(WASM) : [];
  return {
    manifest,
    assets: Object.fromEntries(paths.map((path) => [path, files.bytes(path).toString('base64')])),
  };
}

export async function buildSingleFile(config: Config, relays: Relays): Promise<string> {
  const files = new Files(await staticSite(config, relays));
  const modules = await Modules.create(files);
  const page = parse(files.text(ROOT));
  const elements = [...elementsOf(page)];
  for (const element of elements) await inline(element, files, modules);
  if (!modules.has(CLIENT)) {
    throw new UserError(
      `This front end does not import ${CLIENT}, and only ProxyFrame can browse from a file.`,
      'Build in a project made with the browser or minimal template, or in an empty folder for the built-in front end.',
      2,
    );
  }
  const [head, body] = ['head', 'body'].map((name) => elements.find(({ tagName }) => tagName === name)!);
  // Before the page's scripts, and after its `<meta charset>`, which must be near the start.
  const first = head!.childNodes.find((node) => node.nodeName === 'script');
  for (const script of [
    dataScript({}, `globalThis.__proxyctlEmbedded = ${json(embedded(files))};`),
    dataScript({ type: 'importmap' }, json({ imports: modules.imports })),
  ]) {
    if (first) tree.insertBefore(head!, script, first);
    else tree.appendChild(head!, script);
  }
  const licences = files.text('proxyctl/licences.txt').replace(/<(?=\/|!--)/g, '<\\');
  tree.appendChild(body!, dataScript({ type: 'text/plain', id: 'licences' }, licences));
  return serialize(page);
}
