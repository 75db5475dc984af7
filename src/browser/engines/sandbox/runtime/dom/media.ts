// Audio and video play from a blob, so the whole file comes first. Players that use Media Source stream as usual.
import { SHADOW } from '../../rewrite/attributes.js';
import { hookConstructor, hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { objectUrl, revokeUrl } from '../blob-urls.js';
import { unsupported } from '../context.js';
import { later } from '../natives.js';
import { download, type Wanted } from '../net/resources.js';
import { BROKEN } from './images.js';
import { dom } from './natives.js';
import { Loads, urlOf } from './shadows.js';

/** When a file has been coming for this long, the visitor is offered an engine that plays it as it comes. */
const PATIENCE_MS = 8000;

const loads = new Loads();
const held = new WeakMap<Element, { stop: AbortController; local?: string; url?: string }>();
const waitingForPlay = new WeakMap<Element, () => void>();

const hasShadow = (element: Element): boolean => dom.getAttribute(element, `${SHADOW}src`) !== null;

/** Sets the real `src` of `target`, and lets go of what `owner` held before. */
async function fill(owner: Element, target: Element, destination: Wanted['destination']): Promise<boolean> {
  const before = held.get(owner);
  const now = { stop: new AbortController(), url: urlOf(target, 'src')?.href, local: BROKEN };
  before?.stop.abort();
  held.set(owner, now);
  const slow = later(() => destination !== 'track' && unsupported('streaming'), PATIENCE_MS);
  try {
    const wanted = {
      destination,
      crossOrigin: dom.getAttribute(owner, 'crossorigin'),
      signal: now.stop.signal,
    };
    const { bytes, type } = await download(now.url!, wanted);
    now.local = objectUrl(new Blob([bytes], { type })) + new URL(now.url!).hash;
  } catch {
    if (now.stop.signal.aborted) return true;
  } finally {
    clearTimeout(slow);
  }
  if (before?.local) revokeUrl(before.local);
  if (hasShadow(target)) dom.setAttribute(target, 'src', now.local);
  return now.local !== BROKEN;
}

export function loadMedia(media: HTMLMediaElement): void {
  const playable = (child: Element): boolean =>
    child instanceof HTMLSourceElement &&
    hasShadow(child) &&
    (!child.type || media.canPlayType(child.type) !== '');
  const targets = media.hasAttribute('src')
    ? [media].filter(hasShadow)
    : [...media.children].filter(playable);
  if (targets.length === 0) return loads.forget(media);
  void loads.begin(media, targets.map((target) => urlOf(target, 'src')).join(' '), async (isCurrent) => {
    const played = new Promise<void>((go) => waitingForPlay.set(media, go));
    await null;
    if (dom.getAttribute(media, 'preload') === 'none' && !media.autoplay && !media.controls) await played;
    for (const target of targets)
      if (!isCurrent() || (await fill(media, target, media.localName as 'audio' | 'video'))) break;
    if (isCurrent() && targets[0] !== media) media.load();
  });
}

export function loadTrack(track: HTMLTrackElement): void {
  if (hasShadow(track)) void loads.begin(track, `${urlOf(track, 'src')}`, () => fill(track, track, 'track'));
}

export function installMedia(): void {
  const { prototype } = HTMLMediaElement;
  hookMethod(prototype, 'play', (media, _, native) => {
    waitingForPlay.get(media)?.();
    return loads.pending(media)?.then(() => native()) ?? native();
  });
  hookProperty(prototype, 'currentSrc', {
    get: (media, native) =>
      native() && native() === held.get(media)?.local ? held.get(media)!.url : native(),
  });
  hookConstructor(globalThis, 'Audio', ([src], native) =>
    Object.assign(native(), src === undefined ? {} : { src }),
  );
}
