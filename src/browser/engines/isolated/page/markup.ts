// Markup that a page parses or serializes at run time.
import { hookArguments, hookMethod, hookProperty, hookResult } from '../../../runtime/hook.js';
import { navigationUrl } from '../elements.js';
import { around, documentChanged, page, rewriters } from './context.js';
import { adoptFrames } from './frames.js';
import { writeInOrder } from './unserved.js';

/** Nearly all markup has nothing that the rules are about. */
const ACTIVE =
  /<(?:i?frame|object|embed|script|link|meta)\b|<use[^>]+\/\/|[\s"'/]on\w+\s*=[^]*?(?:location|top|eval|postMessage|import)/i;

function rewrite(markup: unknown): unknown {
  if (markup === null || markup === undefined) return markup;
  const text = `${markup}`;
  return ACTIVE.test(text) ? rewriters().html(around, text) : markup;
}

const restore = (markup: string): string =>
  markup.includes('__pc') ? rewriters().originalHtml(markup) : markup;
const holdsText = (owner: object): boolean =>
  /^(script|style|textarea|title|xmp|noscript)$/.test((owner as Element).localName);

/** An empty frame can be reached as `frames[0]` at once. */
function parsed<T>(markup: unknown, result: T): T {
  if (typeof markup === 'string' && /<i?frame/i.test(markup)) adoptFrames();
  return result;
}

function hookWriting(): void {
  const opened = (owner: Document): void => void (owner === document && documentChanged());
  for (const [name, end] of [
    ['write', ''],
    ['writeln', '\n'],
  ] as const) {
    hookMethod(Document.prototype, name, (owner, args) => {
      const writer = owner.currentScript ?? owner;
      if (owner.readyState !== 'loading' && !owner.currentScript) owner.open();
      // A tag may be spread over several calls. A script that is written may write too, between them.
      if (!page.writing.has(writer)) page.writing.set(writer, rewriters().htmlStream(around));
      const markup = page.writing.get(writer)!.write(args.join('') + end);
      const write = (text: string): void => parsed(text, Reflect.apply(realWrite, owner, [text]));
      writeInOrder(owner, markup, write);
    });
  }
  hookMethod(Document.prototype, 'open', (owner, args, native) => {
    if (args.length > 2)
      return native(navigationUrl(around, `${args[0]}`, 'window') ?? args[0], ...args.slice(1));
    page.writing.delete(owner);
    const result = native(...args);
    opened(owner);
    return result;
  });
  hookMethod(Document.prototype, 'close', (owner, _, native) => {
    const rest = page.writing.get(owner)?.end();
    page.writing.delete(owner);
    writeInOrder(
      owner,
      rest ?? '',
      (text) => (text && Reflect.apply(realWrite, owner, [text]), native()),
      true,
    );
  });
}

let realWrite: Document['write'];

export function installMarkup(): void {
  realWrite = Document.prototype.write;
  for (const { prototype } of [Element, ShadowRoot]) {
    for (const name of ['innerHTML', 'outerHTML']) {
      hookProperty<object>(prototype, name, {
        get: (_, native) => restore(native()),
        set: (owner, markup, native) =>
          parsed(markup, native(name === 'innerHTML' && holdsText(owner) ? markup : rewrite(markup))),
      });
    }
    hookResult<object>(prototype, 'getHTML', restore);
  }
  hookResult(XMLSerializer.prototype, 'serializeToString', restore);
  const hook = (owner: object, name: string, at: number = 0): void =>
    hookMethod(owner, name, (_, args, native) =>
      parsed(args[at], native(...(at < args.length ? args.with(at, rewrite(args[at])) : args))),
    );
  hook(Element.prototype, 'insertAdjacentHTML', 1);
  hook(Element.prototype, 'setHTMLUnsafe');
  hook(ShadowRoot.prototype, 'setHTMLUnsafe');
  hook(Range.prototype, 'createContextualFragment');
  hookArguments(
    Document.prototype,
    'execCommand',
    (args) => /^insertHTML$/i.test(args[0]) && (args[2] = rewrite(args[2])),
  );
  hookWriting();
}
