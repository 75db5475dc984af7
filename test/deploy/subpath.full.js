// The engines' own tests hold a server that is reached directly to the same list of known failures.
import t from 'tap';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { deploy } from '../helpers/deployment.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { needs } from '../helpers/programs.js';
import { until } from '../helpers/server.js';
import { makeCertificate } from '../helpers/tls.js';

const SETUPS = [
  { engine: 'scramjet', transport: 'libcurl' },
  { engine: 'ultraviolet', transport: 'bare' },
  { engine: 'sandbox', transport: 'epoxy' },
  { engine: 'session' },
];

t.test('under a subpath, behind nginx, with two workers', needs('nginx', 'openssl'), async (t) => {
  const certificate = makeCertificate(t);
  const settings = { basePath: '/tools/web/', workers: 2, sessions: { enabled: true } };
  const { url, front } = await deploy(t, 'nginx', certificate, { settings, logsErrors: true });
  const browser = await launch(t, ['--ignore-certificate-errors']);

  /** nginx looks for a file for any path that it does not pass on, and logs that there is none. */
  const strays = () =>
    [...front.output.stderr.matchAll(/No such file.*request: "\w+ (\S+)/g)]
      .map(([, path]) => path)
      // The browser's own, for the bare page that holds the frame.
      .filter((path) => path !== '/favicon.ico');

  for (const setup of SETUPS) {
    await t.test(setup.engine, async (t) => {
      const before = strays().length;
      const page = await coldPage(t, browser);
      await mountFrame(page, url, setup);
      checkAgainstKnown(t, setup.engine, setup.transport, await runProbes(page));
      t.same(strays().slice(before), [], 'nothing is requested outside the subpath');
    });
  }

  await t.test('the front end', async (t) => {
    const before = strays().length;
    const page = await coldPage(t, browser);
    await page.goto(`${url.slice(0, -1)}?url=${encodeURIComponent('http://probe.proxyctl.invalid/')}`);
    await page.frameLocator('iframe').locator('h1').waitFor();
    await page.evaluate(() => fetch('/on-purpose'));
    t.same(await until(() => strays().length > before && strays().slice(before)), ['/on-purpose']);
  });

  await t.test('doctor', async (t) => {
    const { stdout } = await cli(['doctor', url, '--json'], {
      env: { NODE_EXTRA_CA_CERTS: certificate.caFile },
    });
    const { ok, checks } = JSON.parse(stdout);
    t.same(
      checks.filter(({ status }) => status === 'fail'),
      [],
    );
    t.ok(ok);
    const passed = new Set(checks.flatMap(({ id, status }) => (status === 'pass' ? id.split('.')[0] : [])));
    t.same(
      ['wisp', 'bare', 'transport', 'rewrite', 'sessions'].filter((group) => !passed.has(group)),
      [],
    );
  });
});
