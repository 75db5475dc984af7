// Scramjet's script rewriter is compiled WebAssembly. It never looks inside the body of a for-in or for-of loop
// or an exported declaration, and takes a bare name in `export … from` for a path. So each of those heads is
// swapped for a harmless one while it runs. Every swap is undone, which makes a match inside a string or a
// comment harmless too, and keeps its length, which the rewriter's source map depends on.
const MARK = '_$Q_';

const BINDING = String.raw`(?:(?:const|let|var)\b\s*)?(?:(?!(?:const|let|var)\b)[\w$.]+\s+|[[{][\w$\s,:.[\]{}]{0,500}?[\]}]\s*)`;
const LOOP = String.raw`for\s*(?:await\s*)?\(\s*${BINDING}(?:of|in)\b`;
const DECLARATION = String.raw`export(?=\s+(?:const|let|var|function|class|async)\b)`;
const FROM_BARE = String.raw`export\s*(?:\{[\w$\s,]*\}|\*(?:\s*as\s+[\w$]+)?)\s*from(?=\s*["'](?!\.{0,2}/|[\w+.-]+:))`;
const HEADS = new RegExp(String.raw`\b(?:${LOOP}|${DECLARATION}|${FROM_BARE})`, 'g');

/** What minifiers make of `const { location } = window`. */
const RENAMED_LOCATION = /([{,]\s*)(location\s*:\s*[\w$]+[\w$\s,:]{0,500}\}\s*=\s*[\w$.]+\s*[,;)}\n])/g;

/** The mark makes a module a different one from the same file loaded by an element or an import map. */
const MARKED_IMPORT = /\b((?:from|import)\s*["']\/[^"\s?]*)\?type=module(["'])/g;

function standIn(head: string): string {
  const text = head.startsWith('for') ? `if(${MARK},` : head === 'export' ? `${MARK};` : `${MARK},`;
  return text.padEnd(head.length);
}

/** `propertyBase` is what Scramjet puts before `location` to get the page's own. */
export function rewriteScript(
  source: string,
  propertyBase: string,
  rewrite: (source: string) => string,
): string {
  const heads: string[] = [];
  source = source.replace(
    RENAMED_LOCATION,
    (_, before: string, rest: string) => before + propertyBase + rest,
  );
  const rewritten = rewrite(
    source.includes(MARK) ? source : source.replace(HEADS, (head) => (heads.push(head), standIn(head))),
  );

  let result = '';
  let cursor = 0;
  for (const head of heads) {
    const at = rewritten.indexOf(standIn(head), cursor);
    if (at < 0) return rewrite(source);
    result += rewritten.slice(cursor, at) + head;
    cursor = at + head.length;
  }
  return (result + rewritten.slice(cursor)).replace(MARKED_IMPORT, (all, start: string, quote: string) =>
    (start + quote).padEnd(all.length),
  );
}

const INDEX = String.raw`\[(?:[^[\]]|\[[^[\]]*\])*\]`;
const MEMBER = String.raw`(?:\??\.[\w$]+|${INDEX})`;
/** An object, and the last step from it. */
const OWN_ACCESS = new RegExp(
  String.raw`\b(super|delete[\s(]+[\w$]+(?:\([\w$]*\))?${MEMBER}*)(${MEMBER})`,
  'g',
);

/**
 * Scramjet turns `.parent` and its kin into accessors on Object.prototype. Deleting one of those deletes
 * nothing, and through `super` it calls itself for ever. So there the name is put back, at the same length.
 */
export function unhookOwnAccess(
  rewritten: string,
  { wrappropertybase, wrappropertyfn }: { wrappropertybase: string; wrappropertyfn: string },
): string {
  return rewritten.replace(OWN_ACCESS, (all, object: string, step: string, at: number) => {
    // In `delete a.parent.b().c` the pattern ends early.
    if (object !== 'super' && /^(\(|\??\.|\[)/.test(rewritten.slice(at + all.length, at + all.length + 2)))
      return all;
    const hook = step.startsWith('[') ? wrappropertyfn : wrappropertybase;
    const start = step.search(/[\w$]/);
    return step.startsWith(hook, start) ? object + step.replace(hook, ' '.repeat(hook.length)) : all;
  });
}
