import { tokenizer, tokTypes } from 'acorn';

const MAX_GUESSES = 50;

/** The URLs that a worker's script may give to `importScripts`: its arguments, and any text that ends in `.js`. */
export function importedScripts(source: string): string[] {
  if (!source.includes('importScripts')) return [];
  const found = new Set<string>();
  let isArgument = false;
  try {
    for (const token of tokenizer(source, { ecmaVersion: 'latest' })) {
      const { type, value } = token as typeof token & { value: string };
      if (type === tokTypes.string || type === tokTypes.template) {
        if (isArgument || /^(?=\S*$).*\w\.js(?:\?|$)/.test(value)) found.add(value);
      } else if (value === 'importScripts' || type === tokTypes.parenR) isArgument = type !== tokTypes.parenR;
    }
  } catch {
    // The browser will report it.
  }
  return [...found].slice(0, MAX_GUESSES);
}
