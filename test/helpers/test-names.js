// For `node --import`: names under `.test` lead to loopback, as in the tests' browser, and no name server is asked.
// Those that MISSING_NAMES matches have no record.
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';

const { lookup } = dns;
const missing = new RegExp(process.env.MISSING_NAMES ?? '^$');

dns.lookup = (name, ...rest) => {
  if (!missing.test(name)) return lookup(name.endsWith('.test') ? '127.0.0.1' : name, ...rest);
  const error = Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), { code: 'ENOTFOUND' });
  process.nextTick(rest.at(-1), error);
};
dns.promises.lookup = promisify(dns.lookup);
syncBuiltinESMExports();
