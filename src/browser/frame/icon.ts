import type { Engine } from '../engines/types.js';

const MAX_ICON_BYTES = 1024 * 1024;

/** The page's icon as a data: URL, so that showing it makes no request outside the proxy. */
export async function iconData(engine: Engine): Promise<string | null> {
  try {
    const url = await engine.favicon();
    if (url.startsWith('data:image/')) return url;
    if (!/^https?:/.test(url)) return null;
    const response = await engine.fetch(new URL(url));
    const blob = await response.blob();
    if (!response.ok || blob.size === 0 || blob.size > MAX_ICON_BYTES || blob.type.includes('html'))
      return null;
    return await new Promise((resolve) => {
      const reader = new FileReader();
      reader.onloadend = () => resolve(reader.result as string | null);
      reader.readAsDataURL(blob);
    });
  } catch {
    return null;
  }
}
