export function joinBytes(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

/** Feeds a parser that yields how many bytes it wants next. */
export function feed(parser: Generator<number, void, Uint8Array>): (bytes: Uint8Array) => void {
  let pieces: Uint8Array[] = [];
  let held = 0;
  let step = parser.next();
  return (bytes) => {
    if (step.done) return;
    pieces.push(bytes);
    held += bytes.length;
    if (held < step.value) return;
    let rest = joinBytes(pieces);
    while (!step.done && rest.length >= step.value) {
      const wanted = rest.subarray(0, step.value);
      rest = rest.subarray(step.value);
      step = parser.next(wanted);
    }
    pieces = [rest];
    held = rest.length;
  };
}

export function numberAt(bytes: Uint8Array): number {
  return bytes.reduce((value, byte) => value * 256 + byte, 0);
}
