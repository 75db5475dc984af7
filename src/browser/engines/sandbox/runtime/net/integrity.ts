// Not crypto.subtle, which a page has only in a secure context.
import { isomorphicDecode } from '../../../../../web/bytes.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2';

/** Checks bytes against an `integrity` attribute. Only its strongest algorithm counts. */
export function checkIntegrity(bytes: Uint8Array, integrity: string): void {
  const plain = (digest: string): string =>
    digest.split(/[=?]/)[0]!.replaceAll('-', '+').replaceAll('_', '/');
  for (const [name, hash] of Object.entries({ sha512, sha384, sha256 })) {
    const digests = integrity.split(/\s+/).filter((item) => item.startsWith(`${name}-`));
    if (digests.length === 0) continue;
    const actual = plain(btoa(isomorphicDecode(hash(bytes))));
    if (digests.some((item) => plain(item.slice(name.length + 1)) === actual)) return;
    throw new TypeError('The resource does not match its integrity attribute.');
  }
}
