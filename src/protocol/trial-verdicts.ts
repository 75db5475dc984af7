// Judges what a browser found. The command and the self-test page say the same of the same facts.
import { fail, pass, skip, warn, type Verdict } from './checks.js';
import { HARD_URLS } from './codecs.js';
import { PROBES, type CodecTrial, type ProbedPart, type ProbeResult, type Trial } from './trials.js';

export const REWRITTEN_PARTS = ['html', 'css', 'js'] as const;
export const ALL_PARTS: ProbedPart[] = [...REWRITTEN_PARTS, 'websocket'];

const short = (text: string): string => (text.length > 90 ? `${text.slice(0, 90)}…` : text);

/** A line for each probe of these parts that did not pass. */
export function probeFaults(results: ProbeResult[], parts: readonly ProbedPart[]): string[] {
  return parts
    .flatMap((part) => PROBES[part])
    .flatMap((name) => {
      const result = results.find((candidate) => candidate.name === name);
      return result?.ok ? [] : [`Probe ${name}: ${result?.detail ?? 'it did not run'}`];
    });
}

export function judgeCodec({ misses, form, stock }: CodecTrial, fix: string): Verdict {
  const shown = (form && misses.length === 0 ? [form] : misses.slice(0, 2)).map(
    ({ url, got }) => `${short(url)} came back as: ${short(got)}`,
  );
  if (misses.length > 0)
    return fail(`the codec loses ${misses.length} of ${HARD_URLS.length} hard URLs`, fix, ...shown);
  if (!form) return pass(`the codec round-trips ${HARD_URLS.length} hard URLs`);
  const summary = 'the codec cannot read a URL behind which a GET form has put its query';
  return stock
    ? warn(summary, fix, ...shown, 'This is a known limit of that stock codec.')
    : fail(summary, fix, ...shown);
}

/** Whether the trial's transport loaded, and carried a page and a WebSocket. */
export function judgeTransport({ engine, transport, loaded, failure, results, ms }: Trial): Verdict {
  const isOfEngine =
    failure?.code === 'no-site-hosts' || /^(worker|browser|engine)$/.test(failure?.layer ?? '');
  if (failure && !loaded && !isOfEngine) {
    return fail(`${transport} did not carry a request`, failure.fix, failure.message);
  }
  if (!results) return skip(`${engine} gave no page to try it with`);
  const faults = probeFaults(results, ['websocket']);
  if (faults.length === 0) return pass(`${transport} carried a page and a WebSocket in ${ms} ms`);
  const fix = 'Let WebSocket upgrades through to the relay, or choose another transport.';
  return fail(`${transport} carried a page, but not a WebSocket`, fix, ...faults);
}

/** Whether the trial's engine showed a page in which these parts work. */
export function judgeEngine({ engine, failure, results }: Trial, parts: readonly ProbedPart[]): Verdict {
  if (!results) return fail(`${engine} gave no working page`, failure?.fix ?? '', failure?.message);
  const faults = probeFaults(results, parts);
  const names = parts.length > 1 ? 'a page' : parts[0]!.toUpperCase();
  if (faults.length === 0) return pass(`${names} came back rewritten by ${engine}, and worked`);
  const fix = `Take your own hooks, flags and codec out of the ${engine} settings, one at a time, to find which does it.`;
  return fail(`${engine} did not rewrite ${names} so that it works`, fix, ...faults);
}
