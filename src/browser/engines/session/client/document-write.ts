// hammerhead rewrites a script that `document.write` brings in pieces only after it has run. So it gets each whole.
import { HtmlTokenizer } from '../../../../web/rewrite/html-tokenizer.js';
import type { Internals, Loose } from './hammerhead.js';

/** Gives a function from the next piece to what is ready: all but a script that has not ended. */
function scriptJoiner(): (piece: string) => string {
  let text = '';
  let scriptStart: number | undefined;
  const add = (piece: string): void => void (text += piece);
  const tokenizer: HtmlTokenizer = new HtmlTokenizer({
    text: add,
    comment: add,
    tag(source, selfClosing) {
      const name = /^<(script|style|textarea|title|xmp)[\s>]/i.exec(source)?.[1]!.toLowerCase();
      scriptStart = name === 'script' && !selfClosing ? text.length : undefined;
      add(source);
      if (name && !selfClosing) tokenizer.readRawText(name);
    },
  });
  return (piece) => {
    tokenizer.write(piece, false);
    const ready = text.slice(0, scriptStart);
    text = text.slice(ready.length);
    scriptStart &&= 0;
    return ready;
  };
}

export function adaptDocumentWrite({ DocumentWriter: { prototype } }: Internals): void {
  const { write } = prototype;
  prototype.write = function (this: Loose, pieces: unknown[], endsLine: boolean, isCleaned: boolean) {
    const piece = Array.from(pieces, String).join('') + (endsLine ? '\n' : '');
    return write.call(this, [(this.join ??= scriptJoiner())(piece)], false, isCleaned);
  };
}
