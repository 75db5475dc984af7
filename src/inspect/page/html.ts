// The report as one file that loads nothing and runs nothing.
import { escapeHtml } from '../../protocol/html.js';
import { clip, failureLine, formatMs, plural } from '../output.js';
import { hideSecrets } from '../secrets.js';
import { costOf, detailsOf, hasFailed, summaryOf, type Judged, type Recommendation } from './findings.js';
import { labelOf, type Load, type PageRequest } from './types.js';

const STYLE = `
:root { color-scheme: light dark; --good: #1a7f45; --bad: #d1342f; --line: #8884; }
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; padding: 0 1.25rem; max-width: 96rem; }
h1 { font-size: 1.35rem; overflow-wrap: anywhere; } h2 { font-size: 1.1rem; margin-top: 2rem; } h3 { font-size: 1rem; margin: .5rem 0 0; }
.verdict { padding: .7rem 1rem; border-left: 4px solid currentColor; background: #8881; }
.loads { display: grid; grid-template-columns: repeat(auto-fit, minmax(17rem, 1fr)); gap: 1.25rem; }
.loads img { width: 100%; max-width: 45rem; border: 1px solid var(--line); border-radius: 4px; }
.loads p, .loads ul { margin: .25rem 0; padding: 0; list-style: none; overflow-wrap: anywhere; } .loads ul, table { font-size: 13px; }
.good { color: var(--good); } .bad { color: var(--bad); } small { opacity: .75; }
summary { cursor: pointer; font-weight: 600; margin-top: 1rem; }
table { width: 100%; border-collapse: collapse; table-layout: fixed; }
th, td { text-align: left; padding: 2px 6px; border-bottom: 1px solid var(--line); white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.bar { display: flex; height: .7rem; min-width: 2px; background: #2f6fde; } .bar i { background: #9dbcf5; } .bad .bar, .bad .bar i { background: var(--bad); }`;

const text = (value: string): string => escapeHtml(hideSecrets(value));

function card(load: Load | Judged): string {
  const judged = 'differences' in load ? load : undefined;
  const summary = judged
    ? summaryOf(judged)
    : load.failure
      ? failureLine(load.failure)
      : 'the page by itself';
  const mood = load.failure || (judged && costOf(judged) > 0) ? 'bad' : judged ? 'good' : '';
  const details = judged
    ? detailsOf(judged).map(([kind, line]) => `<li><b>${kind}</b> ${text(clip(line, 300))}</li>`)
    : [];
  const time = load.timings.load === null ? '' : `, loaded in ${formatMs(load.timings.load)}`;
  return `<section>${load.screenshot ? `<img alt="The page, ${text(labelOf(load))}" src="data:image/jpeg;base64,${load.screenshot}">` : ''}
<h3>${text(labelOf(load))}</h3><p><small>${text(clip(load.title, 200) || 'No title')}${time}</small></p>
<p class="${mood}">${text(summary)}</p><ul>${details.join('')}</ul></section>`;
}

/** `span` is the same for all loads, so that their bars can be compared. */
function waterfall(load: Load, span: number): string {
  const percent = (part: number, whole = span): string => `${((100 * part) / (whole || 1)).toFixed(2)}%`;
  const row = (request: PageRequest): string => {
    const { url, method, status, error, start, wait, ms } = request;
    const escaped = load.escaped.includes(url);
    return `<tr${hasFailed(request) || escaped ? ' class="bad"' : ''}><td title="${text(url)}">${text(`${method} ${clip(url, 300)}`)}</td>
<td title="${text(error ?? '')}">${escaped ? 'escaped' : text(String(status || (error ? 'failed' : 'open')))}</td><td>${formatMs(ms)}</td>
<td><div class="bar" style="margin-left:${percent(start)};width:${percent(ms)}"><i style="width:${percent(wait, ms)}"></i></div></td></tr>`;
  };
  return `<details open><summary>${text(labelOf(load))}: ${plural(load.requests.length, 'request')}</summary><table>
<tr><th style="width:42%">Request</th><th style="width:4.5rem">Status</th><th style="width:4.5rem">Time</th><th>0 to ${formatMs(span)}; pale is the wait for headers</th></tr>
${load.requests.map(row).join('\n')}</table></details>`;
}

export function htmlOf(url: string, control: Load, loads: Judged[], recommendation: Recommendation): string {
  const all = [control, ...loads];
  const span = all
    .flatMap(({ requests }) => requests)
    .reduce((most, { start, ms }) => Math.max(most, start + ms), 1);
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>${text(url)}: proxyctl inspect page</title><style>${STYLE}</style>
<h1>${text(url)}</h1>
<p class="verdict">${text(recommendation.text)}</p>
<div class="loads">${all.map(card).join('\n')}</div>
<h2>Waterfall</h2>
${all.map((load) => waterfall(load, span)).join('\n')}
</html>
`;
}
