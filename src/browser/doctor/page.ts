// `/proxyctl/doctor`: tries every engine on every transport in the visitor's own browser.
import { linesOf, MARKS, runChecks, type CheckResult, type Status } from '../../protocol/checks.js';
import { ALL_PARTS, probeFaults } from '../../protocol/trial-verdicts.js';
import type { Trial } from '../../protocol/trials.js';
import type { ProxyFrame } from '../client.js';
import { loadSite } from '../site.js';
import { isRelayFault, needsWorker, relayOf, SELF_CHECKS, type Findings } from './checks.js';
import { describe } from './spy.js';
import { lookAround } from './surroundings.js';
import { runTrial } from './trial.js';

const TRIAL_MS = 45_000;

type Cell = Pick<Trial, 'engine' | 'transport'> & { element: HTMLTableCellElement };

const byId = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;

function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function show(element: HTMLElement, status: Status, text: string): void {
  element.className = status;
  element.textContent = text;
}

function drawGrid({ manifest: { engines, transports }, isolatedAt }: Findings): Cell[] {
  const cells: Cell[] = [];
  const wide = (content: Node | string): HTMLTableCellElement =>
    Object.assign(make('td', content), { colSpan: transports.length });
  const cellsOf = (engine: Cell['engine']): HTMLTableCellElement[] => {
    if (engine === 'isolated' && isolatedAt !== 'here') {
      if (!isolatedAt) return [Object.assign(wide(`${MARKS.skip} no site hosts`), { className: 'skip' })];
      return [wide(Object.assign(make('a', `Test it at ${isolatedAt.hostname}`), { href: isolatedAt.href }))];
    }
    const own: Cell[] =
      engine === 'session'
        ? [{ engine, transport: null, element: wide('…') }]
        : transports.map((transport) => ({ engine, transport, element: make('td', '…') }));
    cells.push(...own);
    return own.map(({ element }) => element);
  };
  const rows = engines.map((engine) =>
    Object.assign(make('tr', Object.assign(make('th', engine), { scope: 'row' }), ...cellsOf(engine)), {
      className: engine,
    }),
  );
  byId('grid').replaceChildren(
    make('tr', make('td'), ...transports.map((name) => make('th', name))),
    ...rows,
  );
  return cells;
}

function drawChecks(results: CheckResult[]): void {
  const items = results.map(({ id, status, summary, evidence, fix }) => {
    const details = [...evidence, fix].filter(Boolean).map((line) => make('p', line));
    const item = make(
      'li',
      make('b', `${MARKS[status]} ${id}`),
      `${status === 'skip' ? 'skipped: ' : ''}${summary}`,
      ...details,
    );
    return Object.assign(item, { className: status });
  });
  byId('checks').replaceChildren(...items);
}

/** Asks until the gate takes the password. */
function logIn(client: string): Promise<void> {
  const form = byId<HTMLFormElement>('login');
  const input = form.querySelector('input')!;
  show(byId('status'), 'warn', 'This proxy needs its password.');
  form.hidden = false;
  input.focus();
  return new Promise((resolve) => {
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        const module = (await import(client)) as { ProxyFrame: typeof ProxyFrame };
        await new module.ProxyFrame().login(input.value);
        form.hidden = true;
        form.reset();
        resolve();
      } catch (error) {
        show(byId('status'), 'fail', describe(error));
      }
    };
  });
}

const works = ({ results }: Trial): boolean =>
  results !== undefined && probeFaults(results, ALL_PARTS).length === 0;

async function fillGrid(findings: Findings, client: string): Promise<Cell[]> {
  const cells = drawGrid(findings);
  for (const { engine, transport, element } of cells) {
    const name = `${engine}${transport ? ` over ${transport}` : ''}`;
    const noRelay = findings.trials.some(
      (trial) => isRelayFault(trial) && relayOf(trial.transport) === relayOf(transport),
    );
    const isIsolated = engine === 'isolated';
    const lacking =
      ((needsWorker(engine) || isIsolated) && findings.noWorkers && 'no worker') ||
      (noRelay && 'no relay') ||
      (isIsolated &&
        findings.trials.some(({ failure }) => failure?.code === 'no-site-hosts') &&
        'no site hosts');
    if (lacking) {
      show(element, 'skip', `${MARKS.skip} ${lacking}`);
      continue;
    }
    show(byId('status'), 'skip', `Trying ${name}…`);
    const trial = await runTrial({ client, engine, transport, timeout: TRIAL_MS });
    findings.trials.push(trial);
    const [status, word]: [Status, string] = works(trial)
      ? ['pass', 'works']
      : trial.results
        ? ['warn', 'in part']
        : ['fail', 'fails'];
    show(element, status, `${MARKS[status]} ${word}`);
    element.title = trial.failure?.message ?? `${trial.ms} ms`;
  }
  return cells;
}

function conclude({ trials }: Findings, results: CheckResult[]): void {
  const usable = trials.find(works) ?? trials.find((trial) => trial.results);
  const advice =
    usable &&
    `Choose the ${usable.engine} engine${usable.transport ? ` with the ${usable.transport} transport` : ''}.`;
  if (!usable)
    show(byId('status'), 'fail', 'The proxy does not work from here. Copy the report for its operator.');
  else if (trials.every(works) && results.every(({ status }) => status === 'pass'))
    show(byId('status'), 'pass', 'Everything works from here.');
  else show(byId('status'), 'warn', `Some ways do not work from here. ${advice}`);
}

async function selfTest(): Promise<string[]> {
  const site = await loadSite();
  const { manifest } = site;
  const client = new URL(manifest.paths.client, site.root).href;
  const findings: Findings = { ...(await lookAround(site)), manifest, trials: [] };
  if (findings.locked) await logIn(client);
  const cells = await fillGrid(findings, client);
  const results = runChecks(SELF_CHECKS, findings);
  drawChecks(results);
  conclude(findings, results);
  return [
    Object.entries({ proxyctl: manifest.version, ...manifest.versions })
      .map((pair) => pair.join(' '))
      .join(', '),
    '',
    ...cells.map(
      ({ engine, transport, element }) =>
        `${engine}${transport ? ` + ${transport}` : ''}: ${element.textContent}${element.title && ` (${element.title})`}`,
    ),
    '',
    ...results.flatMap(linesOf),
  ];
}

const report = byId<HTMLTextAreaElement>('report');
byId('again').onclick = () => location.reload();
byId('copy').onclick = async () => {
  try {
    await navigator.clipboard.writeText(report.value);
    byId('copied').textContent = 'Copied.';
  } catch {
    // Plain HTTP has no clipboard API.
    report.hidden = false;
    report.select();
    byId('copied').textContent = document.execCommand('copy') ? 'Copied.' : 'Copy it from the box below.';
  }
};

void selfTest()
  .catch((error: unknown) => {
    show(byId('status'), 'fail', describe(error));
    return [];
  })
  .then((lines) => {
    report.value = [
      `Self-test of ${location.origin}${location.pathname}`,
      byId('status').textContent,
      navigator.userAgent,
      ...lines,
    ].join('\n');
    for (const id of ['copy', 'again']) byId<HTMLButtonElement>(id).disabled = false;
  });
