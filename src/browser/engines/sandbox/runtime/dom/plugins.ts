// A sandbox runs no plugin, so an `<object>` or an `<embed>` can show only an image.
import { objectUrl } from '../blob-urls.js';
import { unsupported } from '../context.js';
import { fire } from '../natives.js';
import { download } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';
import { dom } from './natives.js';
import { Loads, urlOf } from './shadows.js';

const loads = new Loads();

export function loadPlugin(element: HTMLObjectElement | HTMLEmbedElement): void {
  const name = element.localName === 'object' ? 'data' : 'src';
  const url = urlOf(element, name);
  if (!url || !element.isConnected) return loads.forget(element);
  if (/^application\//i.test(element.type)) return unsupported('plugin');
  const work = loads.begin(element, url.href, async (isCurrent) => {
    const file = await download(url.href, { destination: 'image' }).catch(() => undefined);
    if (!isCurrent()) return;
    if (!file?.essence.startsWith('image/')) return (unsupported('plugin'), fire(element, 'error'));
    dom.setAttribute(element, 'type', file.essence);
    dom.setAttribute(element, name, objectUrl(new Blob([file.bytes], { type: file.type })) + url.hash);
  });
  holdLoad(work);
}
