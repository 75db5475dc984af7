// Does for an element what the browser would have done, had it seen the real attributes.
import { FRESH } from '../../rewrite/attributes.js';
import { loadFrame } from './frames.js';
import { loadImage, loadPlainImage } from './images.js';
import { loadLink } from './link-elements.js';
import { loadMedia, loadTrack } from './media.js';
import { dom, findAll } from './natives.js';
import { watchRoot, watchStyle } from './observer.js';
import { loadPlugin } from './plugins.js';
import { applyMeta } from './refresh.js';
import { tagOf } from './shadows.js';
import { patchInlineStyle } from './styles.js';

const LOADERS = new Map<string, (element: never) => void>(
  Object.entries({
    img: loadImage,
    video: (video: HTMLVideoElement) => (loadPlainImage(video), loadMedia(video)),
    audio: loadMedia,
    source({ parentElement: parent }: HTMLSourceElement) {
      if (parent instanceof HTMLMediaElement) loadMedia(parent);
      else for (const image of parent ? findAll(parent, 'img') : []) activate(image);
    },
    track: loadTrack,
    link: loadLink,
    style: watchStyle,
    iframe: loadFrame,
    frame: loadFrame,
    meta: applyMeta,
    object: loadPlugin,
    embed: loadPlugin,
  }),
);

/** The elements that may have something to load. */
export const ACTIVE = `script,${[...LOADERS.keys()]},image,feImage,use,input[type=image],[pc-background],[style*="url("]`;

/** It is safe to call again: an element loads only what has changed. Scripts have a way of their own. */
export function activate(element: Element): void {
  if (element.ownerDocument !== document) return;
  (LOADERS.get(tagOf(element)) ?? loadPlainImage)(element as never);
  patchInlineStyle(element);
}

/** Activates what markup has just made under a node, and gives the last script among it. */
export function activateFresh(root: Node): Element | undefined {
  let script: Element | undefined;
  for (const element of findAll(root, `[${FRESH}]`)) {
    dom.removeAttribute(element, FRESH);
    if (element.localName === 'script') script = element;
    else activate(element);
  }
  return script;
}

/** As `activateFresh`, inside the open shadow roots that markup has declared. */
export function activateDeclaredRoots(root: Node): void {
  for (const { shadowRoot } of findAll(root, '*')) {
    if (!shadowRoot) continue;
    watchRoot(shadowRoot);
    activateFresh(shadowRoot);
    activateDeclaredRoots(shadowRoot);
  }
}
