import { mapCssUrls } from '../../../../../web/rewrite/css.js';
import { urlsIn } from '../../rewrite/css.js';
import { isLocal } from '../../rewrite/attributes.js';
import { resolve } from '../context.js';
import { hookConstructor, hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { localUrl } from '../net/resources.js';

/** Fetches the first of a font's sources that loads, and gives the list with its blob in it. */
export async function loadFontSources(sources: string, base?: string): Promise<string> {
  const urls = urlsIn(sources).filter((url) => !/\.(?:eot|svg)\b/.test(url));
  for (const url of urls) {
    const target = resolve(url, base);
    const local = target && (await localUrl(target, { destination: 'font' }).catch(() => undefined));
    if (local) return mapCssUrls(sources, (other) => (other === url ? local : 'data:,'));
  }
  return mapCssUrls(sources, () => 'data:,');
}

/** A face's source is fixed when it is made, so the page holds a stand-in, and a twin does the work. */
export function installFontFace(): void {
  if (!globalThis.FontFace) return;
  const twins = new WeakMap<object, () => Promise<FontFace>>();
  const loaded = new WeakSet<object>();
  hookConstructor(globalThis, 'FontFace', ([family, source, descriptors], native) => {
    if (typeof source !== 'string' || urlsIn(source).every(isLocal))
      return native(family, source, descriptors);
    const face: FontFace = native(family, 'url("data:,")', descriptors);
    let twin: Promise<FontFace> | undefined;
    const load = async (): Promise<FontFace> => {
      const real: FontFace = await native(family, await loadFontSources(source), descriptors).load();
      loaded.add(face);
      return real;
    };
    twins.set(face, () => (twin ??= load()));
    return face;
  });
  const whenLoaded = (face: FontFace, native: () => unknown): unknown =>
    twins
      .get(face)?.()
      .then(() => face) ?? native();
  hookMethod(FontFace.prototype, 'load', (face, _, native) => whenLoaded(face, native));
  hookProperty(FontFace.prototype, 'loaded', { get: whenLoaded });
  hookProperty(FontFace.prototype, 'status', {
    get: (face, native) => (loaded.has(face) ? 'loaded' : native()),
  });
  const fonts = globalThis.document?.fonts ?? Reflect.get(globalThis, 'fonts');
  for (const name of fonts ? ['add', 'delete'] : []) {
    hookMethod(Object.getPrototypeOf(fonts), name, (set, [face], native) => {
      if (!twins.has(face)) return native(face);
      twins.get(face)!().then(native, () => {});
      return name === 'add' ? set : true;
    });
  }
}
