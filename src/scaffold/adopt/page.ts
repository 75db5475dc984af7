import { parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';

export const SITE = 'http://site.invalid/';

function* elements(node: Tree.ParentNode): Generator<Tree.Element> {
  for (const child of node.childNodes) {
    if (!('tagName' in child) || child.tagName === 'svg') continue;
    yield child;
    yield* elements(child);
  }
}

const attribute = (element: Tree.Element, name: string): string | undefined =>
  element.attrs.find((attr) => attr.name === name)?.value;

/** The attribute with which each element asks for something, and what for. */
const URL_ATTRIBUTES = new Map<string, [name: string, kind: 'page' | 'script' | 'file']>([
  ['a', ['href', 'page']],
  ['iframe', ['src', 'page']],
  ['script', ['src', 'script']],
  ['link', ['href', 'file']],
  ['img', ['src', 'file']],
]);

/** An HTML file that takes new script tags and keeps every other byte, whatever its encoding. */
export class Page {
  /** As Latin-1, unless it is UTF-16, and without its byte order mark. */
  readonly text: string;
  /** The files that its script tags load, by their paths from the site's root, with where each tag ends. */
  readonly scripts = new Map<string, number>();
  /** What its relative URLs start from. */
  readonly base: string;
  readonly urls: { url: string; kind: 'page' | 'script' | 'file' }[] = [];
  /** Event handlers too. */
  readonly inlineScripts: string[] = [];
  readonly #mark: Buffer;
  readonly #toRoot: string;
  readonly #start: number;
  readonly #additions: { at: number; tag: string }[] = [];

  constructor(path: string, bytes: Buffer) {
    const mark = /^(efbbbf|fffe|feff)?/.exec(bytes.toString('hex', 0, 3))![0];
    this.#mark = Buffer.from(mark, 'hex');
    const body = bytes.subarray(this.#mark.length);
    this.text =
      this.#mark.length === 2
        ? new TextDecoder(mark === 'fffe' ? 'utf-16le' : 'utf-16be').decode(body)
        : body.toString('latin1');

    const all = [...elements(parse(this.text, { sourceCodeLocationInfo: true }))];
    const named = (name: string): Tree.Element[] => all.filter((element) => element.tagName === name);
    const base = named('base')[0];
    this.#toRoot = base ? '/' : '../'.repeat(path.split('/').length - 1) || './';
    const own = SITE + path.split('/').map(encodeURIComponent).join('/');
    this.base = URL.parse((base && attribute(base, 'href')) ?? '', own)?.href ?? own;
    for (const script of named('script')) {
      const url = URL.parse(attribute(script, 'src') ?? 'about:blank', this.base);
      if (url?.href.startsWith(SITE))
        this.scripts.set(url.pathname.slice(1), script.sourceCodeLocation!.endOffset);
    }

    for (const element of all) {
      const [name, kind] = URL_ATTRIBUTES.get(element.tagName) ?? [];
      const url = name && attribute(element, name)?.trim();
      if (url && kind && !url.startsWith('#')) this.urls.push({ url, kind });
      const [code] = element.tagName === 'script' ? element.childNodes : [];
      if (code && 'value' in code) this.inlineScripts.push(code.value);
      for (const each of element.attrs) if (each.name.startsWith('on')) this.inlineScripts.push(each.value);
    }

    // Before the page's own scripts, and in the head if they allow.
    const [head, content] = [named('head')[0], named('body')[0]];
    const places = [
      named('script')[0]?.sourceCodeLocation?.startOffset,
      head?.sourceCodeLocation?.endTag?.startOffset,
      content?.sourceCodeLocation?.startOffset,
      content?.childNodes[0]?.sourceCodeLocation?.startOffset,
    ];
    this.#start = Math.min(this.text.length, ...places.filter((place) => place !== undefined));
  }

  /** Loads a script of the site, before the page's own or else just after the one that it `needs`. */
  add(path: string, { needs, module = false }: { needs?: RegExp; module?: boolean } = {}): void {
    const ends = [...this.scripts].filter(([src]) => needs?.test(src)).map(([, end]) => end);
    const at = Math.max(this.#start, ...ends);
    const tag = `<script ${module ? 'type="module" ' : ''}src="${this.#toRoot}${path}"></script>`;
    this.scripts.set(path, at);
    this.#additions.push({ at, tag });
  }

  toBuffer(): Buffer {
    const newline = this.text.includes('\r\n') ? '\r\n' : '\n';
    const indent = /[ \t]*$/.exec(this.text.slice(Math.max(0, this.#start - 80), this.#start))![0];
    let text = '';
    let done = 0;
    for (const { at, tag } of this.#additions.toSorted((a, b) => a.at - b.at)) {
      text +=
        this.text.slice(done, at) + (at === this.#start ? tag + newline + indent : newline + indent + tag);
      done = at;
    }
    const body = Buffer.from(text + this.text.slice(done), this.#mark.length === 2 ? 'utf16le' : 'latin1');
    return Buffer.concat([this.#mark, this.#mark[0] === 0xfe ? body.swap16() : body]);
  }
}
