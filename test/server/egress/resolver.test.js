import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { once } from 'node:events';
import t from 'tap';
import { parseHosts } from '../../../dist/server/egress/name-servers.js';
import { Resolver } from '../../../dist/server/egress/resolver.js';
import { serveOpen, target, wisp } from '../../helpers/relays.js';
import { until } from '../../helpers/server.js';

// The only name server of this process. `fast` has an A record and ignores AAAA, `slow` ignores all, the rest is unknown.
const asked = [];
const nameServer = createSocket('udp4').on('message', (query, from) => {
  const question = query.subarray(12, query.indexOf(0, 12) + 5);
  const label = String(question.subarray(1, 1 + question[0]));
  asked.push(label);
  const isFast = label === 'fast';
  if (label.startsWith('slow') || (isFast && question.at(-3) !== 1)) return;
  const head = [query[0], query[1], 0x81, isFast ? 0x80 : 0x83, 0, 1, 0, Number(isFast), 0, 0, 0, 0];
  const record = isFast ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1] : [];
  nameServer.send(Buffer.from([...head, ...question, ...record]), from.port, from.address);
});
await once(nameServer.bind(0, '127.0.0.1'), 'listening');
dns.setServers([`127.0.0.1:${nameServer.address().port}`]);
t.teardown(() => nameServer.close());

/** Stands in for the system's resolver. Each call is listed, with the function that finishes it. */
function stallSystem(resolver) {
  const calls = [];
  resolver.askSystem = (host) => new Promise((finish) => calls.push({ host, finish }));
  return calls;
}

t.test("slow names keep no other visitor's name waiting", async (t) => {
  const server = await serveOpen(t);
  const calls = stallSystem(server.context.egress.resolver);
  const [slow, other] = [await wisp(t, server), await wisp(t, server)];
  const stalled = Array.from({ length: 100 }, (_, n) => slow.open(80, `slow${n}.test`));
  await until(() => asked.includes('slow99'));
  const stream = other.open(await target(t), 'fast.test');
  stream.push('x');
  t.equal(String(await stream.received(1)), 'x');
  t.ok(stalled.every(({ reason }) => reason === undefined));
  t.equal(calls.length, 2, 'the other threads stay free for files');
});

t.test('a name that only the system knows gets the next thread, and a forgotten one gets none', async (t) => {
  const resolver = new Resolver(1000);
  const calls = stallSystem(resolver);
  const slow = Array.from({ length: 24 }, (_, n) => resolver.resolve(`slow${n}.test`));
  const printer = resolver.resolve('printer.test');
  await until(() => asked.includes('printer'));
  calls[0].finish([]);
  await until(() => calls[2]);
  t.equal(calls[2].host, 'printer.test');
  t.strictSame(await slow[2], []);
  await slow[23];
  calls[2].finish(['127.0.0.1']);
  t.strictSame(await printer, ['127.0.0.1']);
  t.equal(calls.length, 3);
});

t.test('the hosts file', async (t) => {
  const text = '# 10.0.0.1 off\r\n127.0.0.1\tOne two # three\r\n::1 one\nnonsense four\n';
  t.strictSame(Object.fromEntries(parseHosts(text)), { one: ['127.0.0.1', '::1'], two: ['127.0.0.1'] });
});
