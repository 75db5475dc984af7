// What differs between a proxied load and the unproxied one, and which pair did best. No I/O.
import { clip, failureLine, plural } from '../output.js';
import { labelOf, type Load, type PageRequest, type Pair } from './types.js';

/** Below this share of words in common, the text counts as different. Clocks and adverts stay above it. */
const SAME_TEXT = 0.9;
const SHOWN_LINES = 5;

export interface Differences {
  failed: Pick<PageRequest, 'url' | 'status' | 'error'>[];
  escaped: string[];
  errors: string[];
  /** Null where it is the same, or there is nothing to compare it with. */
  title: { expected: string; got: string } | null;
  text: { similarity: number; missing: string[]; added: string[] } | null;
}

export interface Judged extends Load {
  differences: Differences;
}

/** Only an unproxied page asks for an icon by itself, and a page may cancel what it no longer needs. */
export function hasFailed({ url, status, error }: PageRequest): boolean {
  return (
    !url.endsWith('/favicon.ico') &&
    (status >= 400 || (error !== undefined && !error.includes('ERR_ABORTED')))
  );
}

/** A query often changes from one load to the next, and rewriting moves lines and columns. */
const pathOf = ({ url }: PageRequest): string => url.split(/[?#]/)[0]!;
const gistOf = (error: string): string =>
  error.split('\n')[0]!.replace(/^(Uncaught )?(\(in promise\) )?(\w*Error: )?|\d+/g, '');

function similarityOf(a: string, b: string): number {
  const [left, right] = [a.match(/\S+/g) ?? [], b.match(/\S+/g) ?? []];
  const counts = new Map<string, number>();
  for (const word of left) counts.set(word, (counts.get(word) ?? 0) + 1);
  const shared = right.filter((word) => counts.get(word) && counts.set(word, counts.get(word)! - 1));
  return left.length + right.length === 0 ? 1 : (2 * shared.length) / (left.length + right.length);
}

function linesOnlyIn(text: string, other: string): string[] {
  const known = new Set(other.split('\n').map((line) => line.trim()));
  const lines = text.split('\n').map((line) => line.trim());
  return lines
    .filter((line) => line && !known.has(line))
    .slice(0, SHOWN_LINES)
    .map((line) => clip(line, 200));
}

export function judge(load: Load, control: Load): Judged {
  const failedAnyway = new Set(control.requests.filter(hasFailed).map(pathOf));
  const knownErrors = new Set(control.errors.map(gistOf));
  const comparable = !control.failure && !load.failure;
  const similarity = comparable ? similarityOf(control.text, load.text) : 1;
  const [missing, added] = [linesOnlyIn(control.text, load.text), linesOnlyIn(load.text, control.text)];
  const differences: Differences = {
    failed: load.requests
      .filter((one) => hasFailed(one) && !failedAnyway.has(pathOf(one)))
      .map(({ url, status, error }) => ({ url, status, error })),
    escaped: load.escaped,
    errors: load.errors.filter((error) => !knownErrors.has(gistOf(error))),
    title: comparable && load.title !== control.title ? { expected: control.title, got: load.title } : null,
    text: similarity < SAME_TEXT ? { similarity: Math.round(similarity * 100) / 100, missing, added } : null,
  };
  return { ...load, differences };
}

/** 0 is a load like the unproxied one. An escape shows the visitor to the site, so it weighs most. */
export function costOf({ failure, differences: { failed, escaped, errors, title, text } }: Judged): number {
  if (failure) return Infinity;
  const content = (title ? 10 : 0) + (text ? 100 * (1 - text.similarity) : 0);
  return (escaped.length > 0 ? 1000 : 0) + escaped.length + content + 2 * failed.length + errors.length;
}

export function summaryOf({
  failure,
  differences: { failed, escaped, errors, title, text },
}: Judged): string {
  if (failure) return failureLine(failure);
  const parts = [
    failed.length > 0 && plural(failed.length, 'failed request'),
    escaped.length > 0 && plural(escaped.length, 'escaped request'),
    errors.length > 0 && plural(errors.length, 'new console error'),
    title && 'another title',
    text && `${Math.round(text.similarity * 100)}% of the text in common`,
  ];
  return parts.filter(Boolean).join(', ') || 'no difference';
}

/** Each difference as a kind and a line. */
export function detailsOf({
  differences: { failed, escaped, errors, title, text },
}: Judged): [string, string][] {
  const groups: Record<string, string[]> = {
    failed: failed.map(({ url, status, error }) => `${url} (${error ?? status})`),
    escaped,
    error: errors.map((error) => error.split('\n')[0]!),
    title: title ? [`"${title.got}", not "${title.expected}"`] : [],
    missing: text?.missing ?? [],
    added: text?.added ?? [],
  };
  return Object.entries(groups).flatMap(([kind, lines]) =>
    lines.map((line): [string, string] => [kind, line]),
  );
}

export interface Recommendation {
  engine: Pair['engine'] | null;
  transport: Pair['transport'];
  text: string;
}

/** Of equals the first wins, which is the server's default. */
export function recommend(loads: Judged[], control: Load): Recommendation {
  const [best] = loads.toSorted((a, b) => (costOf(a) === costOf(b) ? 0 : costOf(a) - costOf(b)));
  if (!best || best.failure) {
    const why = control.failure
      ? 'The page does not load without the proxy either.'
      : '"proxyctl inspect fetch --compare" tells whether the site or the proxy is at fault.';
    return { engine: null, transport: null, text: `No engine loaded it. ${why}` };
  }
  const equals = loads.filter((load) => load !== best && costOf(load) === costOf(best)).map(labelOf);
  const sentences = [
    costOf(best) === 0
      ? `${labelOf(best)} suits this site.`
      : `${labelOf(best)} suits this site best, with ${summaryOf(best)}.`,
    equals.length > 0 && `As good: ${equals.join(', ')}.`,
    control.failure && 'The page did not load without the proxy, so its title and text were not compared.',
  ];
  return { engine: best.engine, transport: best.transport, text: sentences.filter(Boolean).join(' ') };
}
