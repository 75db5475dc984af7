// Tables only: nothing here opens a socket or looks up a name.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { loadConfig } from '../../../dist/config/load.js';
import { PROBE_HOST } from '../../../dist/protocol/names.js';
import { classify } from '../../../dist/server/egress/classify.js';
import { RULES } from '../../../dist/server/egress/errors.js';
import { Policy } from '../../../dist/server/egress/policy.js';
import { tempDir } from '../../helpers/server.js';

const dir = tempDir(t);
const policyOf = (policy, self) =>
  new Policy(loadConfig({ dir, env: {}, settings: { policy } }).policy, self);

const SPELLINGS = {
  loopback: `127.0.0.1 127.255.255.255 127.1 2130706433 0x7f000001 0x7f.1 0177.0.0.1 127.0.0.1. １２７。０。０。１
    localhost LOCALHOST. a.localhost ::1 [::1] 0:0:0:0:0:0:0:1 ::ffff:127.0.0.1 [::FFFF:7f00:1] 64:ff9b::7f00:1
    2002:7f00:1:: 2001:0:808:808::80ff:fffe 2001:0:7f00:1::f7f7:f7f7`,
  private:
    '10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 fc00::1 fdff::1 ::ffff:10.0.0.1 64:ff9b::c0a8:101 2002:a00:1::',
  'link-local':
    '169.254.169.254 2852039166 0xa9fea9fe fe80::1 fe80::1%eth0 febf::1 ::ffff:169.254.169.254 2002:a9fe:a9fe::',
  metadata: '100.100.100.200 168.63.129.16 fd00:ec2::254',
  'carrier-nat': '100.64.0.0 100.127.255.255',
  multicast: '224.0.0.1 239.255.255.255 ff02::1',
  unspecified: '0.0.0.0 0 0.1.2.3 :: ::ffff:0.0.0.0',
  reserved: `192.0.0.1 192.0.2.1 198.18.0.1 198.51.100.1 203.0.113.1 240.0.0.1 255.255.255.255 ::127.0.0.1
    ::ffff:0:7f00:1 64:ff9b:1::1 100::1 2001:2::1 2001:db8::1 3fff::1 fec0::1`,
  invalid: 'a/b a@b a:80 a..b .a 1.2.3.4.5 256.0.0.1 ::g %31.0.0.1 a\0b *',
  null: `1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255
    2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808 2002:808:808:: example.com bücher.example _a.example ${PROBE_HOST}`,
};

for (const [rule, spellings] of Object.entries(SPELLINGS)) {
  t.test(rule === 'null' ? 'public' : rule, async (t) => {
    const [strict, open] = [policyOf({}), policyOf({ allowPrivate: true })];
    for (const host of spellings.split(/\s+/)) {
      const rules = [strict, open].map((policy) => String(policy.explain(host, 80).rule));
      t.same(rules, [rule, rule === 'loopback' || rule === 'private' ? 'null' : rule], JSON.stringify(host));
    }
  });
}

t.test('an address that embeds another has its class', async (t) => {
  const property = fc.property(fc.uint8Array({ minLength: 4, maxLength: 4 }), (bytes) => {
    const hex = (mask) =>
      Buffer.from(bytes.map((byte) => byte ^ mask))
        .toString('hex')
        .replace(/..../, '$&:');
    const forms = [
      `::ffff:${hex(0)}`,
      `64:ff9b::${hex(0)}`,
      `2002:${hex(0)}::1`,
      `2001:0:808:808::${hex(255)}`,
    ];
    return forms.every((form) => classify(form) === classify(bytes.join('.')));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 2000 }));
});

t.test('lists', async (t) => {
  const rows = [
    [{}, 'a.example', 25, 'mail-port'],
    [{}, 'a.example', 65_536, 'invalid'],
    [{}, 'a.example', 80, 'private', ['10.0.0.1']],
    [{}, 'a.example', 80, null, ['10.0.0.1', '1.1.1.1']],
    [{}, 'a.example', 80, 'unresolved', []],
    [{ allow: { ports: [25] } }, 'a.example', 25, null],
    [{ allow: { ports: ['1-1000'] } }, 'a.example', 25, 'mail-port'],
    [{ allow: { ports: [443, '8000-8999'] } }, 'a.example', 8999, null],
    [{ allow: { ports: [443] } }, 'a.example', 80, 'allow.ports'],
    [{ deny: { ports: ['20-22'] } }, 'a.example', 22, 'deny.ports'],
    [{ deny: { hosts: ['*.a.example'] } }, 'X.y.A.example.', 80, 'deny.hosts'],
    [{ deny: { hosts: ['*.a.example'] } }, 'a.example', 80, 'deny.hosts'],
    [{ deny: { hosts: ['*.a.example'] } }, 'nota.example', 80, null],
    [{ deny: { hosts: ['a.example'] } }, 'www.a.example', 80, null],
    [{ deny: { hosts: ['bücher.example'] } }, 'xn--bcher-kva.example', 80, 'deny.hosts'],
    [{ deny: { hosts: ['1.1.1.1'] } }, '::ffff:1.1.1.1', 80, 'deny.hosts'],
    [{ deny: { ranges: ['1.1.0.0/16'] } }, 'a.example', 80, 'deny.ranges', ['64:ff9b::101:101']],
    [{ deny: { hosts: ['a.example'] }, allow: { hosts: ['a.example'] } }, 'a.example', 80, 'deny.hosts'],
    [{ allow: { hosts: ['a.example'] } }, 'b.example', 80, 'allow.hosts'],
    [{ allow: { hosts: ['a.example'] } }, '1.1.1.1', 80, 'allow.hosts'],
    [{ allow: { hosts: ['a.example'] } }, 'a.example', 80, 'loopback', ['127.0.0.1']],
    [{ allow: { hosts: ['a.example'], ports: [443] } }, PROBE_HOST, 80, null],
    [{ allow: { ranges: ['10.1.0.0/16'] } }, 'a.example', 80, null, ['10.1.2.3']],
    [{ allow: { ranges: ['10.1.0.0/16'] } }, '10.2.0.1', 80, 'private'],
    [{ allow: { ranges: ['10.1.0.0/16'] } }, '1.1.1.1', 80, 'allow.hosts'],
    [{ allow: { ranges: ['10.1.0.0/16'], hosts: ['*'] } }, '1.1.1.1', 80, null],
    [{ allow: { ranges: ['100.64.0.0/10'] } }, '100.64.0.1', 80, null],
    [{ allow: { ranges: ['100.64.0.0/10'] } }, '100.100.100.200', 80, 'metadata'],
    [{ allow: { ranges: ['0.0.0.0/0'] } }, '127.0.0.1', 80, 'loopback'],
    [{ allow: { ranges: ['::/0'] } }, '::ffff:10.0.0.1', 80, 'private'],
    [{ allow: { ranges: ['169.254.0.0/16'] } }, '169.254.0.1', 80, 'link-local'],
  ];
  for (const [policy, host, port, rule, addresses] of rows) {
    const verdict = policyOf(policy).explain(host, port, addresses);
    t.same([verdict.rule, verdict.allowed], [rule, !rule], `${JSON.stringify(policy)} ${host}:${port}`);
  }
});

t.test('the server itself', async (t) => {
  const self = { ports: new Set([8080]), addresses: new Set(['1.2.3.4', '10.0.0.2']) };
  const rule = (policy, host, port) => policyOf(policy, self).explain(host, port).rule;
  for (const host of ['localhost', '127.9.9.9', '::ffff:127.0.0.1', '10.0.0.2', '1.2.3.4']) {
    t.equal(rule({ allowPrivate: true }, host, 8080), 'own-port', host);
  }
  t.same(
    [6379, 443].map((port) => rule({}, '1.2.3.4', port)),
    ['own-address', null],
  );
  t.equal(rule({}, '1.2.3.5', 8080), null);
});

t.test('a wrong entry is named', async (t) => {
  const wrong = [
    { hosts: ['https://a.example'] },
    { ranges: ['10.1/8'] },
    { ranges: ['::/129'] },
    { ports: ['9-1'] },
    { ports: [0] },
  ];
  for (const deny of wrong)
    t.throws(() => policyOf({ deny }), new RegExp(`policy\\.deny\\.${Object.keys(deny)}`));
  t.throws(() => policyOf({ upstream: 'ftp://a.example' }), /policy\.upstream/);
});

t.test('the docs list every rule', async (t) => {
  const docs = readFileSync(new URL('../../../docs/security.md', import.meta.url), 'utf8');
  t.same(
    Object.keys(RULES).filter((rule) => !docs.includes(`\`${rule}\``)),
    [],
  );
});
