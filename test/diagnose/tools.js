// Shared by doctor's tests.
import { examine } from '../../dist/diagnose/examine.js';
import { launch } from '../helpers/browser.js';

/** Seconds for a run. Only a fault that is silent waits for any of it. */
export const TIMEOUT = 60;

/** A spelling of 127.0.0.1 that browsers do not count as a secure context. */
export const INSECURE_HOST = '[::ffff:127.0.0.1]';

/** Gives the doctor one browser for all the runs of a test file. */
export function sharedBrowser(t) {
  const teardowns = [];
  t.teardown(() => Promise.all(teardowns.map((teardown) => teardown())));
  let browser;
  return (args) => (browser ??= launch({ teardown: (teardown) => teardowns.push(teardown) }, args));
}

export function sharedDoctor(t) {
  const browser = sharedBrowser(t);
  return (target, options) => examine({ target, timeout: TIMEOUT, ...options }, browser);
}

export const checkOf = (report, id) => report.checks.find((check) => check.id === id);

export const textOf = (check) => [check.summary, ...check.evidence, check.fix].join('\n');

/** The checks with this status, but for `exposure`, which the stock relays do not pass. */
export function withStatus(report, status) {
  return report.checks.filter((check) => check.status === status && !check.id.startsWith('exposure.'));
}

const unhappy = (report) => report.checks.filter(({ status }) => status === 'fail' || status === 'warn');

/** Asserts that `id` is the one failure, that it says what `says` matches, and that it has a fix. */
export function failsOnly(t, report, id, says) {
  const failed = withStatus(report, 'fail');
  const extra = { checks: unhappy(report), wanted: checkOf(report, id) };
  t.strictSame(
    failed.map((check) => check.id),
    [id],
    `only ${id} fails`,
    extra,
  );
  if (failed[0]?.id !== id) return;
  t.match(textOf(failed[0]), says, 'it names the cause');
  t.ok(failed[0].fix && !report.ok, 'it has a fix, and the report is not ok');
}

/** Asserts that nothing fails, and that each of `passing` (ids, or whole groups) really passed. */
export function isHealthy(t, report, passing = []) {
  t.strictSame(withStatus(report, 'fail'), [], 'nothing fails');
  t.equal(report.unexamined, undefined, 'it was examined');
  for (const name of passing) {
    const checks = report.checks.filter(({ id }) => id === name || id.startsWith(`${name}.`));
    const others = checks.filter(({ status }) => status !== 'pass');
    t.ok(checks.length > 0 && others.length === 0, `${name} passes`, { others });
  }
}

/** Asserts that the report is neither healthy nor broken, and says why. */
export function isUnexamined(t, report, says) {
  t.strictSame(withStatus(report, 'fail'), [], 'nothing fails');
  const { summary, tried = [], fix } = report.unexamined ?? {};
  t.match([summary, ...tried, fix].join('\n'), says);
  t.notOk(report.ok, 'the report is not ok');
}
