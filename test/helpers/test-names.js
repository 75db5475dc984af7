// Once this is imported, names under `.test` lead to loopback, as in the tests' browser, and no name server is asked.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';

/** A test may replace `addressOf`. Undefined stands for no record. */
export const records = { addressOf: () => '127.0.0.1' };

const { lookup } = dns;
dns.lookup = (name, ...rest) => {
  const address = name.endsWith('.test') ? records.addressOf(name) : name;
  if (address) return lookup(address, ...rest);
  process.nextTick(
    rest.at(-1),
    Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), { code: 'ENOTFOUND' }),
  );
};
dns.promises.lookup = promisify(dns.lookup);
syncBuiltinESMExports();
