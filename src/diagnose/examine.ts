// One examination: gather, judge, and take the secrets out.
import { groupOf, runChecks, type CheckResult, type Group } from '../protocol/checks.js';
import type { Facts } from './facts.js';
import { gather, type Launch } from './gather/index.js';
import { readCall, type Call } from './options.js';
import type { DoctorOptions, DoctorReport } from './types.js';

/** The chosen groups; and, where none of their checks could be made, the failures that kept them from it. */
function choose(results: CheckResult[], only: readonly Group[]): CheckResult[] {
  const chosen = results.filter(({ id }) => only.includes(groupOf(id)));
  const causes = chosen.every(({ status }) => status === 'skip') ? chosen.map(({ needs }) => needs) : [];
  return results.filter((result) => chosen.includes(result) || causes.includes(result.id));
}

/** Does no I/O, so recorded facts give the same report as fresh ones. */
export async function judge(
  call: Call,
  facts: Facts,
  changes?: DoctorReport['changes'],
): Promise<Omit<DoctorReport, 'ms'>> {
  const [{ CHECKS }, { createReport }] = await Promise.all([
    import('./checks/index.js'),
    import('./report/index.js'),
  ]);
  return createReport({ call, facts, checks: choose(runChecks(CHECKS, facts), call.only), changes });
}

export async function examine(options: DoctorOptions, launch?: Launch): Promise<DoctorReport> {
  const began = performance.now();
  const call = readCall(options);
  const changes = call.fix ? (await import('./repair.js')).repair(call.dir!, call.env) : undefined;
  const report = await judge(call, await gather(call, launch), changes);
  return { ...report, ms: Math.round(performance.now() - began) };
}
