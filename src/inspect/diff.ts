import { structuredPatch } from 'diff';
import { printable } from '../protocol/printable.js';
import { colors } from '../terminal.js';
import { clip, plural } from './output.js';

/** The search for the shortest diff is quadratic in the number of changes. */
const TIME_LIMIT = 3000;
const WIDTH = 200;

const linesOf = (text: string): string[] => text.replace(/\n$/, '').split('\n');

/** A unified diff, as lines; none if the texts are equal. */
export function diffLines(before: string, after: string, [oldName, newName]: [string, string]): string[] {
  if (before === after) return [];
  const patch = structuredPatch('', '', before, after, '', '', { context: 1, timeout: TIME_LIMIT });
  const [removed, added] = [linesOf(before), linesOf(after)];
  const hunks = patch?.hunks ?? [
    {
      ...{ oldStart: 1, oldLines: removed.length, newStart: 1, newLines: added.length },
      lines: [...removed.map((line) => `-${line}`), ...added.map((line) => `+${line}`)],
    },
  ];
  return [
    `--- ${oldName}`,
    `+++ ${newName}`,
    ...hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
      `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
      ...lines,
    ]),
  ];
}

/** For a reader: coloured, printable, and on a terminal with long lines cut. */
export function paintDiff(lines: string[], most = Infinity): string[] {
  const paints: Record<string, (text: string) => string> = {
    '+': colors.green,
    '-': colors.red,
    '@': colors.cyan,
  };
  const width = process.stdout.isTTY || most < Infinity ? WIDTH : Infinity;
  const shown = lines
    .filter((line) => !line.startsWith('\\'))
    .slice(0, most)
    .map((line) =>
      (paints[line[0]!] ?? String)(printable(clip(line.replace(/\r$/, '').replaceAll('\t', '  '), width))),
    );
  return lines.length > most
    ? [...shown, colors.dim(`… and ${plural(lines.length - most, 'more line')}`)]
    : shown;
}
