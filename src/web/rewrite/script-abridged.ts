// Building the syntax tree of a whole bundle would be most of a page's load time, and little of it is to be rewritten.
// So the parser gets the script with a comment in the place of each gap, and the gaps are put back afterwards.
import { hasAt } from './script-tokens.js';

const STAND_IN = '/*\0*/';
const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** A script as code in which each stand-in means the next of `gaps`, a start and an end in the original's UTF-8. */
export interface Abridged {
  code: string;
  gaps: number[];
}

const sizeOf = (gaps: number[]): number =>
  gaps.reduce((sum, edge, at) => (at % 2 ? sum + edge : sum - edge), 0);

/** Undefined for a script that holds the stand-in itself. */
export function abridge(bytes: Uint8Array, gaps: number[]): Abridged | undefined {
  const standIn = encoder.encode(STAND_IN);
  const kept = new Uint8Array(bytes.length - sizeOf(gaps) + (gaps.length / 2) * standIn.length);
  for (let at = 0, end = 0; at <= gaps.length; at += 2) {
    const piece = bytes.subarray(at && gaps[at - 1], gaps[at]);
    kept.set(piece, end);
    if (at < gaps.length) kept.set(standIn, end + piece.length);
    end += piece.length + standIn.length;
  }
  const code = decoder.decode(kept);
  return code.split(STAND_IN).length === gaps.length / 2 + 1 ? { code, gaps } : undefined;
}

/** For code that comes in several parts, in their order. */
export function textRestorer(original: Uint8Array, gaps: number[]): (code: string) => string {
  let at = 0;
  return (code) => code.replaceAll(STAND_IN, () => decoder.decode(original.subarray(gaps[at++], gaps[at++])));
}

export function restore(original: Uint8Array, { code, gaps }: Abridged): Uint8Array<ArrayBuffer> {
  const kept = encoder.encode(code);
  const whole = new Uint8Array(kept.length + sizeOf(gaps) - (gaps.length / 2) * STAND_IN.length);
  let [from, end] = [0, 0];
  const add = (piece: Uint8Array): void => (whole.set(piece, end), void (end += piece.length));
  for (let at = 0; at < gaps.length; at += 2) {
    let zero = from;
    do zero = kept.indexOf(0, zero + 1);
    while (zero >= 0 && !hasAt(kept, zero - 2, STAND_IN));
    add(kept.subarray(from, zero - 2));
    add(original.subarray(gaps[at], gaps[at + 1]));
    from = zero + 3;
  }
  add(kept.subarray(from));
  return whole;
}
