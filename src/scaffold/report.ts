import { relative, sep } from 'node:path';
import { printable } from '../protocol/printable.js';
import { colors, errorColors } from '../terminal.js';
import type { Writer } from './writer.js';

/** Lines to type, under headings. */
export type NextSteps = [heading: string, lines: string[]][];

/** One word for the user's shell. */
function quote(text: string): string {
  if (process.platform === 'win32') return /^[\w.:\\-]+$/.test(text) ? text : `"${text}"`;
  return /^[\p{L}\p{N}_./-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export function startCommands(dir: string, installed: boolean): string[] {
  const near = relative('.', dir);
  const path = near.startsWith(`..${sep}..`) ? dir : near.replace(/^-/, `.${sep}-`);
  return [...(path ? [`cd ${quote(path)}`] : []), ...(installed ? [] : ['npm install']), 'npm start'];
}

export function progress(text: string): void {
  console.error(errorColors.dim(`${text}…`));
}

/** Says what was done, and ends with what to do next. */
export function printOutcome(
  done: string,
  writer: Writer,
  notes: string[],
  next: NextSteps,
  isSound = true,
): void {
  console.log(`${isSound ? colors.green('✔') : colors.yellow('!')} ${printable(done)}`);
  const { replaced, backupDir } = writer;
  const kept =
    replaced.length > 0 ? [`Changed ${replaced.join(', ')}. The originals are in ${backupDir}`] : [];
  for (const note of [...notes, ...kept]) console.log(`  ${printable(note)}`);
  for (const [heading, lines] of next) {
    console.log(`\n${colors.bold(`${heading}:`)}`);
    for (const line of lines) console.log(`  ${printable(line)}`);
  }
}
