// The report as one file that loads nothing and runs nothing.
import { groupOf, MARKS, type CheckResult, type Group, type Status } from '../../protocol/checks.js';
import { escapeHtml } from '../../protocol/html.js';
import { CHECKS } from '../checks/index.js';
import type { DoctorReport, Unexamined } from '../types.js';
import { tally } from './index.js';

const WORDS: Record<Status, string> = { pass: 'works', warn: 'warning', fail: 'broken', skip: 'not tried' };

const isDestination = (id: string): boolean => /^(wisp|bare)\.(roundtrip|site)$/.test(id);
const inGroups =
  (...groups: Group[]) =>
  (id: string): boolean =>
    groups.includes(groupOf(id)) && !isDestination(id);

/** The path of one request, and the checks of each link. */
const CHAIN: Record<string, (id: string) => boolean> = {
  Project: inGroups('project', 'config'),
  Page: inGroups('page'),
  Files: inGroups('assets'),
  Worker: inGroups('worker'),
  Rewriter: inGroups('rewrite', 'sessions'),
  Transport: inGroups('transport'),
  Relay: inGroups('wisp', 'bare'),
  Destination: isDestination,
};

const STYLE = `
:root { color-scheme: light dark; --pass: light-dark(#17692f, #6fd08c); --warn: light-dark(#855c00, #f0c24b);
  --fail: light-dark(#b3261e, #ff8a80); --skip: light-dark(#666, #9a9a9a); }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: 0; } h2 { font-size: 1.1rem; margin-top: 2rem; }
.pass { --is: var(--pass); } .warn { --is: var(--warn); } .fail { --is: var(--fail); } .skip { --is: var(--skip); }
.chain { display: flex; flex-wrap: wrap; gap: .6rem 0; list-style: none; padding: 0; margin: 1.5rem 0; }
.chain li { display: flex; align-items: center; flex: auto; }
.chain li + li::before { content: ''; width: 1rem; border-top: 3px solid var(--is); }
.chain li.fail::before, .chain li.skip::before { border-top-style: dotted; }
.chain a { flex: 1; padding: .5rem; border: 2px solid var(--is); border-radius: .5rem; color: var(--is);
  text-align: center; text-decoration: none; white-space: nowrap; }
.chain small { display: block; } .chain .fail a { background: var(--is); color: Canvas; }
article { border-left: 3px solid var(--is); padding: .1rem .8rem; margin: .35rem 0; }
article b { color: var(--is); margin-right: .5rem; } article.skip { color: var(--is); } article p { margin: .2rem 0; }
pre { white-space: pre-wrap; margin: .4rem 0; padding: .6rem; border-radius: .4rem; background: #8882; }
th { text-align: left; font-weight: normal; color: var(--skip); padding-right: 1.5rem; }`;

function drawChain(checks: CheckResult[]): string {
  const links = Object.entries(CHAIN).map(([label, owns]) => {
    const own = checks.filter(({ id }) => owns(id));
    const worst = (['fail', 'warn', 'pass'] as const).flatMap((wanted) =>
      own.filter(({ status }) => status === wanted),
    )[0];
    const { status = 'skip', id = '' } = worst ?? own[0] ?? {};
    const inPart =
      status === 'pass' &&
      own.some((check) => check.status === 'skip' && !/^(sessions|config)\./.test(check.id));
    return `<li class="${status}"><a href="#${id}">${MARKS[status]} ${label}<small>${inPart ? 'tried in part' : WORDS[status]}</small></a></li>`;
  });
  return `<ol class="chain" aria-label="The path from the page to the destination">${links.join('')}</ol>`;
}

function drawCheck({ id, status, summary, evidence, fix }: CheckResult): string {
  return `<article id="${id}" class="${status}"><p><b title="${escapeHtml(CHECKS.find((check) => check.id === id)?.proves ?? '')}">${MARKS[status]} ${id}</b> ${status === 'skip' ? 'skipped: ' : ''}${escapeHtml(summary)}</p>
${evidence.map((line) => `<p>${escapeHtml(line)}</p>`).join('')}${fix && `<pre>${escapeHtml(fix)}</pre>`}</article>`;
}

function drawUnexamined({ summary, tried, fix }: Unexamined): string {
  const lines = [summary, ...tried].map((line) => `<p>${escapeHtml(line)}</p>`);
  return `<article class="warn">${lines.join('')}<pre>${escapeHtml(fix)}</pre></article>`;
}

function section(title: string, content: string): string {
  return content && `<h2>${title}</h2>\n${content}`;
}

function drawTable(record: object): string {
  const rows = Object.entries(record).map(
    ([name, value]) => `<tr><th>${escapeHtml(name)}</th><td>${escapeHtml(value)}</td></tr>`,
  );
  return rows.length > 0 ? `<table>${rows.join('')}</table>` : '';
}

export function renderReport(report: DoctorReport): string {
  const { checks, changes = [], target, ok, unexamined, engines = [] } = report;
  const hasFailed = checks.some(({ status }) => status === 'fail');
  const drawAll = (...statuses: Status[]): string =>
    checks
      .filter(({ status }) => statuses.includes(status))
      .map(drawCheck)
      .join('\n');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>proxyctl doctor: ${escapeHtml(target)}</title>
<style>${STYLE}</style>
<h1>${ok ? 'Nothing failed' : hasFailed ? 'Something is broken' : 'Could not examine'}</h1>
<p>${escapeHtml(target)}: ${tally(report)}.</p>
${drawChain(checks)}
${section('Why it could not be examined', unexamined ? drawUnexamined(unexamined) : '')}
${section('Engines', drawTable(Object.fromEntries(engines.map(({ name, prefix = '', status, summary }) => [`${MARKS[status]} ${name} ${prefix}`, summary]))))}
${section('Failures', drawAll('fail'))}
${section('Warnings', drawAll('warn'))}
${section('Repairs', changes.map(({ file, why, diff }) => `<p>${escapeHtml(`${file}: ${why}`)}</p><pre>${escapeHtml(diff)}</pre>`).join(''))}
${section('Other checks', drawAll('pass', 'skip'))}
${section('What it uses', drawTable(report.found))}
${section('Versions', drawTable(report.versions))}
</html>
`;
}
