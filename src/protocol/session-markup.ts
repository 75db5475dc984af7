// How the session engine marks what it has rewritten, and how an element uses its URL. The server and the client in
// the page both go by this. The marks are hammerhead's, whose DOM hooks take them out when a page reads them back.
import { isomorphicEncode, percentDecodeBytes, toUtf8Bytes } from '../web/bytes.js';
import { decode, htmlEncoding } from '../web/charset.js';
import { GATEWAY, insertPrelude, PASS_THROUGH } from '../web/rewrite/script.js';
import { childAncestors, MODULE, type LinkContext, type Use } from './session-link.js';

export const SCRIPT_MARKS = [
  '/*hammerhead|script|start*/',
  '/*hammerhead|script|processing-header-end*/',
] as const;
export const STYLE_MARKS = ['/*hammerhead|stylesheet|start*/', '/*hammerhead|stylesheet|end*/'] as const;

/** Marks a whole script as rewritten, and has it run `prelude` first. A worklet has no client, and needs none. */
export function withHeader(code: string, prelude: string): string {
  return insertPrelude(
    code,
    SCRIPT_MARKS.join(`;${prelude}(globalThis.${GATEWAY}??=${PASS_THROUGH},${GATEWAY}.start());`),
  );
}

/** The page in a `data:` URL. A frame gets it as its `srcdoc`, since no client can start on an opaque origin. */
export function dataPage(url: string): string | undefined {
  const [head, type = ''] = /^\s*data:(text\/html[^,]*),/i.exec(url) ?? [];
  if (!head) return undefined;
  try {
    const body = percentDecodeBytes(toUtf8Bytes(url.slice(head.length).split('#', 1)[0]!));
    const bytes = isomorphicEncode(/;\s*base64\s*$/i.test(type) ? atob(body) : body);
    return decode(bytes, htmlEncoding(bytes, type));
  } catch {
    return undefined;
  }
}

/** Ends the name of the attribute that keeps another's value as the page wrote it. */
export const STORED = '-hammerhead-stored-value';

const byTag = (table: Record<string, string>): Map<string, string[]> =>
  new Map(
    Object.entries(table).flatMap(([tags, names]) => tags.split(' ').map((tag) => [tag, names.split(' ')])),
  );

/** The URL attributes that hammerhead knows. */
export const URL_ATTRIBUTES = byTag({
  'a area base image link': 'href',
  'audio embed frame iframe script video': 'src',
  'img source': 'src srcset',
  input: 'src formaction',
  button: 'formaction',
  form: 'action',
  object: 'data',
});

/** Those that it does not. */
export const MORE_URL_ATTRIBUTES = byTag({
  video: 'poster',
  track: 'src',
  'use feimage': 'href',
  link: 'imagesrcset',
  'body table td th': 'background',
});

/** Makes a selector such as `[href^="/"]` go by the value that the page wrote. Its specificity stays. */
export function selectStored(name: string, test: string): string | undefined {
  if (!test.trim() || !/^(href|src|srcset|action|formaction|data|poster)$/.test(name)) return undefined;
  return `:is([${name}${STORED}${test}],[${name}${test}]:where(:not([${name}${STORED}])))`;
}

/** Undoes `selectStored`. */
export function selectWritten(css: string): string {
  return css.replace(
    /:is\(\[(\w+)-hammerhead-stored-value(.*?)\], ?\[\1\2\]:where\(:not\(\[[\w-]+\]\)\)\)/g,
    '[$1$2]',
  );
}

/** The ancestors of the window that a target most likely means. A click looks for the window itself. */
function ancestorsOf(target: string, context: LinkContext): string[] {
  if (target === '' || target === '_self') return context.ancestors;
  if (target === '_parent') return context.ancestors.slice(1);
  return target === '_top' || target === '_blank' ? [] : childAncestors(context);
}

/** How an element uses the URL in its attribute `name`. `get` reads its other attributes. */
export function elementUse(
  tag: string,
  name: string,
  get: (name: string) => string | null | undefined,
  context: LinkContext,
): Use {
  const word = (attribute: string): string => get(attribute)?.trim().toLowerCase() ?? '';
  const rel = word('rel');
  const policy = /\bnoreferrer\b/.test(rel)
    ? 'no-referrer'
    : /^[a-z-]*/.exec(word('referrerpolicy'))![0] || undefined;
  if (tag === 'a' || tag === 'area') return { above: ancestorsOf(word('target'), context), policy };
  // A form's fields take the place of its query.
  if (name === 'action' || name === 'formaction')
    return {
      flags: 'f',
      plain: true,
      above: ancestorsOf(word(tag === 'form' ? 'target' : 'formtarget'), context),
      policy,
    };
  if (/^(i?frame|object|embed)$/.test(tag)) return { above: childAncestors(context), policy };

  const credentials = word('crossorigin') === 'use-credentials' ? 'include' : undefined;
  if (tag !== 'script' && tag !== 'link') return { credentials, policy };
  if (word('type') === 'module' || rel.includes('modulepreload')) return { ...MODULE, credentials };
  const charset = /^[\w.:-]*/.exec(word('charset'))![0] || context.charset;
  return { flags: tag === 'script' || word('as') === 'script' ? 's' : '', credentials, policy, charset };
}
