// An attribute that would make the browser load something is kept under another name, its shadow. The real one
// is set later, to a blob. The DOM's hooks show the page the shadow under the real name.
export const SHADOW = 'pc-';
/** Marks an element that markup has made and the runtime has yet to see. */
export const FRESH = `${SHADOW}fresh`;

const SVG_LINK = ['href', 'xlink:href'];

/** By the element's name in lower case. */
export const SHADOWED: ReadonlyMap<string, string[]> = new Map(
  Object.entries({
    img: ['src', 'srcset'],
    source: ['src', 'srcset'],
    video: ['src', 'poster'],
    audio: ['src'],
    track: ['src'],
    input: ['src'],
    body: ['background'],
    table: ['background'],
    td: ['background'],
    th: ['background'],
    image: SVG_LINK,
    feimage: SVG_LINK,
    use: SVG_LINK,
    script: ['src', ...SVG_LINK],
    link: ['href', 'imagesrcset', 'integrity'],
    iframe: ['src', 'srcdoc', 'sandbox'],
    frame: ['src'],
    object: ['data'],
    embed: ['src'],
    meta: ['http-equiv'],
  }),
);

/** Whether the browser can load a URL by itself. */
export function isLocal(url: string): boolean {
  return /^\s*(?:data:|blob:|#|$)/i.test(url);
}

export function needsShadow(tag: string, name: string, value: string): boolean {
  if (!SHADOWED.get(tag)?.includes(name)) return false;
  return (
    ['script', 'link', 'iframe', 'frame', 'object', 'embed', 'meta'].includes(tag) ||
    name === 'srcset' ||
    !isLocal(value)
  );
}
