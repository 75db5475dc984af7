import { UserError } from '../errors.js';
import { printable } from '../protocol/printable.js';

/** A remark beside the result. */
export function note(text: string): void {
  console.error(`! ${printable(text)}`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

let listBegun = false;

/** One JSON document whose list is written an item to a line, each as it comes. */
export class JsonList {
  private count = 0;

  constructor(private readonly key: string) {}

  add(item: unknown): void {
    listBegun = true;
    process.stdout.write(`${this.count++ ? ',' : `{"${this.key}":[\n `}${JSON.stringify(item)}\n`);
  }

  end(rest: { ok: boolean; [key: string]: unknown }): void {
    listBegun = true;
    process.stdout.write(`${this.count ? '' : `{"${this.key}":[`}],${JSON.stringify(rest).slice(1)}\n`);
  }
}

export interface Failure {
  layer: string;
  code: string;
  message: string;
  fix: string;
}

/** An error as plain data. One of the user's own making has the layer `input`. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof UserError)) throw error;
  const own = (error as { toJSON?(): Failure }).toJSON?.();
  return own ?? { layer: 'input', code: 'invalid', message: error.message, fix: error.fix };
}

export function failureLine({ layer, message, fix }: Failure): string {
  return printable(`${layer === 'input' ? '' : `${layer}: `}${message} ${fix}`.trim());
}

/** Ends a subcommand that threw. With --json, a failure is a JSON document too. */
export function fail(error: unknown, json: boolean): never {
  const failure = failureOf(error);
  if (json && !listBegun) printJson({ ok: false, error: failure });
  throw failure.layer === 'input' ? error : new UserError(failureLine(failure));
}

/** Columns, two spaces apart. The cells are made printable; `paint` may colour them afterwards. */
export function table(
  rows: string[][],
  paint = (cell: string, _column: number, _row: number) => cell,
): string[] {
  const cells = rows.map((row) => row.map(printable));
  const width = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  return cells.map((row, y) =>
    row
      .map((cell, x) => paint(cell, x, y) + ' '.repeat(x < row.length - 1 ? width(x) - cell.length : 0))
      .join('  ')
      .trimEnd(),
  );
}

export function formatMs(ms: number): string {
  return ms < 10
    ? `${ms.toFixed(1)} ms`
    : ms < 10_000
      ? `${Math.round(ms)} ms`
      : `${(ms / 1000).toFixed(1)} s`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power
    ? `${(bytes / 1024 ** power).toFixed(1)} ${['KiB', 'MiB', 'GiB'][power - 1]}`
    : `${Math.round(bytes)} B`;
}

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
