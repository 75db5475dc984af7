import { groupOf, linesOf, MARKS, type CheckResult } from '../../protocol/checks.js';
import { colors, errorColors } from '../../terminal.js';
import type { DoctorReport } from '../types.js';
import { tally } from './index.js';

const PAINT = { pass: colors.green, warn: colors.yellow, fail: colors.red, skip: colors.dim };

/** The checks of one group that were skipped for one reason share a line. */
function fold(checks: CheckResult[]): CheckResult[] {
  const folded: CheckResult[] = [];
  for (const check of checks) {
    const group = groupOf(check.id);
    const alike = folded.find(
      ({ id, status, summary }) => status === 'skip' && summary === check.summary && groupOf(id) === group,
    );
    if (alike) alike.id += `, ${check.id.slice(group.length)}`;
    else folded.push({ ...check });
  }
  return folded;
}

function formatCheck(check: CheckResult): string[] {
  const [headline = '', ...details] = linesOf(check);
  const label = headline.slice(0, 2 + check.id.length);
  const paint = PAINT[check.status];
  if (check.status === 'skip') return [headline, ...details].map((line) => paint(line));
  return [paint(label) + headline.slice(label.length), ...details];
}

function formatChanges({ changes }: DoctorReport): string[] {
  if (!changes) return [];
  if (changes.length === 0) return ['--fix found nothing that is safe to repair.', ''];
  const paint = (line: string): string => (line[0] === '+' ? colors.green(line) : colors.red(line));
  return changes.flatMap(({ file, why, diff }) => [
    `${colors.bold(`Fixed ${file}`)}: ${why}`,
    ...diff.split('\n').map((line) => `    ${paint(line)}`),
    '',
  ]);
}

export function formatReport(report: DoctorReport): string {
  const list = (record: object): string =>
    Object.entries(record)
      .map(([name, value]) => `${name.replace(/^@.*\//, '')} ${value}`)
      .join(', ');
  const failed = report.checks.filter(({ status }) => status === 'fail').map(({ id }) => id);
  const found = list(report.found);
  const { unexamined, engines } = report;
  const verdict = report.ok
    ? colors.green('Nothing failed.')
    : failed.length > 0
      ? colors.red(`Broken: ${failed.join(', ')}.`)
      : colors.yellow('Could not examine.');
  const engineLines = engines.map(
    ({ name, prefix, status, summary }) =>
      `${PAINT[status](`${MARKS[status]} ${name}`)}${prefix ? ` at ${prefix}` : ''}  ${summary}`,
  );
  const unexaminedLines = unexamined && [
    `${colors.yellow('? could not examine')}  ${unexamined.summary}`,
    ...[...unexamined.tried, ...unexamined.fix.split('\n')].map((line) => `    ${line}`),
    '',
  ];
  return [
    ...formatChanges(report),
    colors.bold(report.target),
    ...(found ? [colors.dim(found)] : []),
    '',
    ...fold(report.checks).flatMap(formatCheck),
    '',
    ...(engines.length > 0 ? ['Engines', ...engineLines, ''] : []),
    ...(unexaminedLines ?? []),
    colors.dim(`Versions: ${list(report.versions)}`),
    `${verdict} ${tally(report)}, in ${(report.ms / 1000).toFixed(1)} s.`,
  ].join('\n');
}

/** One line that changes on a terminal, and a line for each step elsewhere. */
export function showProgress(stream: NodeJS.WriteStream): { step(text: string): void; end(): void } {
  const clear = stream.isTTY && process.env.TERM !== 'dumb' ? '\r\x1b[K' : '';
  return {
    step: (text) => void stream.write(`${clear}${errorColors.dim(`${text}…`)}${clear ? '' : '\n'}`),
    end: () => void stream.write(clear),
  };
}
