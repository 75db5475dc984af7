// The CPU that one long, repetitive header or URL costs the server, from a visitor or from a site. A pattern
// that backtracks shows as seconds, during which nobody else is served. Usage: node bench/long-headers.js
import { connect } from 'node:net';
import { target } from '../test/helpers/relays.js';
import { serveSessions } from '../test/helpers/sessions.js';
import { medians, report, scoped } from './tools.js';

const LENGTH = 60_000;
const UNITS = [' ', ',', '/', '%', 'a', '1', 'a.', 'a=1;', '"', '\\', ':', '\xe9'];
const OF_A_VISITOR =
  `host origin referer cookie authorization x-forwarded-for accept accept-encoding connection
  range if-none-match x-bare-forward-headers x-bare-pass-headers`.split(/\s+/);
const OF_A_SITE =
  `set-cookie:a= set-cookie:a=1;domain= set-cookie:a=1;expires= content-type:text/html;charset=
  content-disposition:attachment;filename=a location:/ refresh:1 refresh:1;url= link:< www-authenticate:Digest
  cache-control:a vary:a connection:a content-encoding:a transfer-encoding:a referrer-policy:a`.split(/\s+/);

await scoped(async (scope) => {
  let head = '';
  const port = await target(scope, (socket) =>
    socket.once('data', () => socket.end(`HTTP/1.1 ${head}\r\nConnection: close\r\n\r\nhi`, 'latin1')),
  );
  const policy = { allowPrivate: true, allow: { hosts: ['127.0.0.1'], ports: [port] } };
  const server = await serveSessions(scope, { policy, trustProxy: true }, { password: 'x' });
  const site = `http://127.0.0.1:${port}/`;
  const routes = {
    'a page in a session': [`${await server.open('pwd=x')}/${site}`, { accept: 'text/html' }],
    Bare: ['bare/v3/', { authorization: 'Bearer x', 'x-bare-url': site, 'x-bare-headers': '{}' }],
    'the front end': [''],
    'an asset': ['rammerhead.js'],
    'the login page': ['proxyctl/login?next=/'],
  };

  async function cost({ path, headers, response }) {
    head = response ?? '200 OK';
    const lines = Object.entries({ host: 'localhost', ...headers }).map((pair) => `${pair.join(': ')}\r\n`);
    const before = process.cpuUsage();
    const socket = connect(server.port, '127.0.0.1').on('error', () => {});
    socket.write(`GET /${path} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
    await new Promise((resolve) => socket.once('data', () => socket.destroy()).once('close', resolve));
    const { user, system } = process.cpuUsage(before);
    return { 'CPU ms': (user + system) / 1000 };
  }

  function* inputs(path, headers, reachesSite) {
    for (const unit of UNITS) {
      const value = `${unit.repeat(LENGTH / unit.length)}!`;
      if (unit !== ' ') yield { unit, place: 'the URL', path: path + value, headers };
      for (const name of OF_A_VISITOR)
        yield { unit, place: name, path, headers: { ...headers, [name]: `a${value}` } };
      for (const start of reachesSite ? OF_A_SITE : []) {
        const status = { location: 302, 'www-authenticate': 401 }[start.split(':')[0]] ?? 200;
        yield {
          unit,
          place: `the site's ${start}`,
          path,
          headers,
          response: `${status} A\r\n${start}${value}`,
        };
      }
    }
  }

  const rows = [];
  for (const [route, [path, headers]] of Object.entries(routes)) {
    const tried = [];
    for (const input of inputs(path, headers, headers !== undefined))
      tried.push({ ...input, ...(await cost(input)) });
    // One reading may hold a collection or a compilation, so the worst are read again.
    const byCost = (a, b) => b['CPU ms'] - a['CPU ms'];
    const worst = tried.sort(byCost).slice(0, 10);
    for (const input of worst) Object.assign(input, await medians(3, () => cost(input)));
    const [{ place, unit, 'CPU ms': ms }] = worst.sort(byCost);
    rows.push({
      route,
      inputs: tried.length,
      'the worst': `${place}, of ${JSON.stringify(unit)}`,
      'CPU ms': ms,
    });
  }
  report(`Headers and URLs of ${LENGTH / 1000} KB, median of 3`, rows);
});
