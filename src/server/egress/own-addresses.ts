import { networkInterfaces } from 'node:os';

const KEEP_MS = 5000;

function list(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((entries = []) => entries.map((one) => one.address));
  } catch {
    // Android does not let a program list them.
    return [];
  }
}

/** The machine's addresses. They change while it runs: a network comes up late, and IPv6 ones rotate. */
export function ownAddresses(): { has(address: string): boolean } {
  let addresses: string[] = [];
  let readAt = -Infinity;
  return {
    has(address) {
      if (Math.abs(Date.now() - readAt) > KEEP_MS) [addresses, readAt] = [list(), Date.now()];
      return addresses.includes(address);
    },
  };
}
