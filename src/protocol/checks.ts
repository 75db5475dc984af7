// What a check is, and how a list of them is judged. Shared by `proxyctl doctor` and the self-test page.

export const GROUPS = [
  'project',
  'config',
  'page',
  'assets',
  'worker',
  'sites',
  'wisp',
  'bare',
  'transport',
  'rewrite',
  'sessions',
  'exposure',
] as const;
export type Group = (typeof GROUPS)[number];

export type Status = 'pass' | 'warn' | 'fail' | 'skip';

export const MARKS: Record<Status, string> = { pass: '✔', warn: '⚠', fail: '✖', skip: '–' };

export interface Verdict {
  status: Status;
  summary: string;
  evidence: string[];
  /** Empty where there is nothing to do. Lines that start with two spaces are to be pasted. */
  fix: string;
}

export interface CheckResult extends Verdict {
  /** `group.name`. */
  id: string;
  /** For a skipped check, the failed one that it waits on. */
  needs?: string;
}

export interface Check<Facts> {
  id: `${Group}.${string}`;
  proves: string;
  /** Checks whose failure would explain this one's; `group.*` names a whole group. */
  needs?: string[];
  /** Does no I/O. Undefined means that the check does not apply to this kind of deployment. */
  judge(facts: Facts): Verdict | undefined;
}

type Evidence = (string | undefined | false)[];

const verdict = (status: Status, summary: string, fix = '', evidence: Evidence = []): Verdict => ({
  status,
  summary,
  evidence: evidence.filter((line): line is string => Boolean(line)),
  fix,
});

export const pass = (summary: string): Verdict => verdict('pass', summary);
export const skip = (why: string, fix?: string): Verdict => verdict('skip', why, fix);
export const warn = (summary: string, fix: string, ...evidence: Evidence): Verdict =>
  verdict('warn', summary, fix, evidence);
export const fail = (summary: string, fix: string, ...evidence: Evidence): Verdict =>
  verdict('fail', summary, fix, evidence);

/** Makes a failure a warning, and says why it is no more than that. */
export function soften(result: Verdict, why: string | false | undefined): Verdict {
  if (result.status !== 'fail' || !why) return result;
  return { ...result, status: 'warn', evidence: [...result.evidence, why] };
}

export const groupOf = (id: string): Group => id.slice(0, id.indexOf('.')) as Group;

/** Judges every check. One that does not pass while something that it needs has failed is skipped instead. */
export function runChecks<Facts>(checks: Check<Facts>[], facts: Facts): CheckResult[] {
  const verdicts = new Map(checks.map((check) => [check, check.judge(facts)]));
  const causes = new Map<Check<Facts>, string | undefined>();

  /** The first failure upstream that has no cause of its own. A check that passed shows that its needs were met. */
  function causeOf(check: Check<Facts>): string | undefined {
    if (causes.has(check)) return causes.get(check);
    const needed = checks.filter(({ id }) =>
      check.needs?.some((need) => need === id || need === `${groupOf(id)}.*`),
    );
    const cause = needed
      .filter((other) => verdicts.get(other)?.status !== 'pass')
      .map((other) => causeOf(other) ?? (verdicts.get(other)?.status === 'fail' ? other.id : undefined))
      .find(Boolean);
    causes.set(check, cause);
    return cause;
  }

  return checks.flatMap((check): CheckResult[] => {
    const own = verdicts.get(check);
    if (!own) return [];
    const needs = own.status === 'pass' ? undefined : causeOf(check);
    return [needs ? { id: check.id, ...skip(`it needs ${needs}`), needs } : { id: check.id, ...own }];
  });
}

/** A result as lines of plain text: the first is its headline. */
export function linesOf({ id, status, summary, evidence, fix }: CheckResult): string[] {
  const details = [...evidence, ...(fix ? fix.split('\n') : [])];
  return [
    `${MARKS[status]} ${id}  ${status === 'skip' ? 'skipped: ' : ''}${summary}`,
    ...details.map((line) => `    ${line}`),
  ];
}
