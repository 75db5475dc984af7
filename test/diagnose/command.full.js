import { readFileSync, readdirSync } from 'node:fs';
import t from 'tap';
import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/server.js';
import { stockSite } from '../helpers/stock.js';
import { makeCertificate } from '../helpers/tls.js';
import { BARE } from './fixtures/deploy.js';
import { checkOf, failsOnly, isHealthy, isUnexamined, sharedDoctor, TIMEOUT } from './tools.js';

const doctor = sharedDoctor(t);

t.test('--wisp, --bare and --sw take the place of what the page names', async (t) => {
  const relays = await stockSite(t);
  const files = { '/app.js': (text) => text.replace('await startWorker();', '') };
  const { url } = await stockSite(t, { ...BARE, bare: null, wisp: null, files });
  const report = await doctor(url, { wisp: relays.wisp, bare: relays.bare, sw: '/uv/sw.js' });
  isHealthy(t, report, ['wisp', 'bare', 'worker.routes', 'transport', 'rewrite']);
  t.has(report.found, { wisp: relays.wisp, bare: relays.bare });
});

t.test('ws:// on an HTTPS page', async (t) => {
  const tls = makeCertificate(t);
  const { url } = await stockSite(t, {
    engine: 'ultraviolet',
    tls,
    files: { '/app.js': (text) => text.replace("'wss://'", "'ws://'") },
  });
  const { stdout } = await cli(['doctor', url, '--json', '--timeout', `${TIMEOUT}`], {
    env: { NODE_EXTRA_CA_CERTS: tls.caFile },
  });
  failsOnly(t, JSON.parse(stdout), 'page.mixed', /uses ws:\/\/[^]*wss:\/\//);
  t.equal(
    checkOf(JSON.parse(stdout), 'worker.registers').status,
    'pass',
    'the browser trusts what Node does',
  );
});

t.test(
  'a page that spins is left at the deadline, and no process stays',
  { skip: process.platform !== 'linux' },
  async (t) => {
    const files = { '/app.js': 'form.onsubmit = () => { for (;;); };' };
    const { url } = await stockSite(t, { ...BARE, files });
    // The browser's profile lies in this folder, so its processes have the name among their arguments.
    const TMPDIR = tempDir(t);
    const { code, stdout } = await cli(['doctor', url, '--json', '--timeout', '6'], { env: { TMPDIR } });
    const report = JSON.parse(stdout);
    t.equal(code, 1);
    isUnexamined(t, report, /the 6 s ran out[^]*--timeout 45/);
    t.equal(checkOf(report, 'page.answers').status, 'pass', 'it reports what it has');
    const argumentsOf = (pid) => {
      try {
        return readFileSync(`/proc/${pid}/cmdline`, 'latin1');
      } catch {
        return '';
      }
    };
    t.same(
      readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && argumentsOf(pid).includes(TMPDIR)),
      [],
    );
  },
);
