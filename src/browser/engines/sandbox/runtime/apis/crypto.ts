// A site on HTTPS counts on `randomUUID`, which its frame lacks when the host page is not a secure context.
export function installRandomUuid(): void {
  Crypto.prototype.randomUUID ??= function randomUUID() {
    const bytes = crypto.getRandomValues(new Uint8Array(16));
    bytes[6] = 0x40 | (bytes[6]! & 0x0f);
    bytes[8] = 0x80 | (bytes[8]! & 0x3f);
    const hex = (from: number, to: number): string =>
      Array.from(bytes.subarray(from, to), (byte) => byte.toString(16).padStart(2, '0')).join('');
    return `${hex(0, 4)}-${hex(4, 6)}-${hex(6, 8)}-${hex(8, 10)}-${hex(10, 16)}`;
  };
}
