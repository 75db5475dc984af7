// The doctor's JSON for a healthy project, which programs read and CI jobs keep.
import { tempDir } from '../helpers/server.js';
import { fixture, today } from './release.js';
import { checkKept } from './surface/index.js';
import { shapeOf } from './surface/observed.js';

export async function runDoctor(t, copy, flags) {
  const cwd = tempDir(t, { 'proxyctl.config.json': '{ "port": 0, "sessions": { "enabled": true } }' });
  const { code, stdout, stderr } = await copy.cli(['doctor', '--json', ...flags], { cwd });
  if (code !== 0) throw new Error(`The doctor failed: ${stdout}${stderr}`);
  const report = JSON.parse(stdout.replaceAll(cwd, '/srv/my-proxy'));
  return { ...report, versions: { ...report.versions, os: process.platform } };
}

/** A check that was skipped may have learnt to run; one that passed must still pass. */
function factsOf(report) {
  const verdicts = report.checks.map(({ id, status }) => [
    id,
    ...(status === 'pass' ? [`${id} passes`] : []),
  ]);
  return [...new Set([...shapeOf(report, '', /^\.(ok|format)$/), ...verdicts.flat()])];
}

export async function checkDoctor(t, name, flags) {
  checkKept(t, factsOf(fixture(name)), factsOf(await runDoctor(t, today, flags)));
}
