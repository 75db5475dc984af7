import { parse } from 'meriyah';

const MAX_GUESSES = 50;

/** The addresses that a worker's script may give to `importScripts`: its arguments, and any text that ends in `.js`. */
export function importedScripts(source: string): string[] {
  if (!source.includes('importScripts')) return [];
  const tokens: { token: string; start: number; end: number }[] = [];
  const onToken = (token: string, start: number, end: number): unknown => tokens.push({ token, start, end });
  try {
    parse(source, { onToken, webcompat: true, validateRegex: false });
  } catch {
    return [];
  }
  const found = new Set<string>();
  let isArgument = false;
  for (const { token, start, end } of tokens) {
    const text = source.slice(start, end);
    if (text === 'importScripts' || text === ')') isArgument = text !== ')';
    if (token !== 'StringLiteral' && !/^`[^`]*`$/.test(text)) continue;
    const value = text.slice(1, -1).replaceAll('\\/', '/');
    if (isArgument || /^\S*\w\.js(?:\?\S*)?$/.test(value)) found.add(value);
  }
  return [...found].slice(0, MAX_GUESSES);
}
