// Font services split a font into a hundred files by range, and count on the browser to fetch only a few.
import { later } from '../natives.js';

let points: number[] | undefined;

/** Whether the page has a character in a font's `unicode-range`. Latin always counts. */
export function isInUse(ranges: string): boolean {
  if (!ranges) return true;
  if (!points) {
    const beyondAscii = document.body?.textContent?.replace(/[\0-\x7f]+/g, '') ?? '';
    points = Array.from(new Set(`a${beyondAscii}`), (char) => char.codePointAt(0)!);
    later(() => (points = undefined));
  }
  return ranges.split(',').some((range) => {
    const [from = '', to = from] = range.trim().slice(2).split('-');
    const [low, high] = [parseInt(from.replaceAll('?', '0'), 16), parseInt(to.replaceAll('?', 'f'), 16)];
    return points!.some((point) => point >= low && point <= high);
  });
}
