import { escapeHtml } from '../../protocol/html.js';
import { coreProbeNames, kindOf, probeNames } from '../catalog.js';
import { Refusal, wholeNumber, type Route } from '../exchange.js';
import { fill, origins, sendFile, siteFiles } from '../files.js';
import { describeRequest } from './echo.js';

function chosenProbes(query: URLSearchParams): string[] {
  const set = query.get('set') ?? 'all';
  if (set !== 'all' && set !== 'core') throw new Refusal(400, '"set" must be "all" or "core".');
  const only = query.get('only')?.split(',').filter(Boolean) ?? [];
  if (only.length === 0) return set === 'core' ? coreProbeNames() : probeNames();
  const matches = (name: string, word: string): boolean => word === name || word === kindOf(name);
  const unknown = only.find((word) => !probeNames().some((name) => matches(name, word)));
  if (unknown)
    throw new Refusal(400, `No probe or kind is named "${unknown}". There are:\n${probeNames().join('\n')}`);
  return probeNames().filter((name) => only.some((word) => matches(name, word)));
}

export const pageRoutes: Record<string, Route> = {
  '': (visit) => sendFile(visit, '/index.html', { COUNT: String(probeNames().length) }),

  'favicon.ico': (visit) => sendFile(visit, '/icon.svg'),

  run(visit) {
    const query = visit.url.searchParams;
    const names = chosenProbes(query);
    // A kind's markup, if it has any, and then its script.
    const parts = [...new Set(names.map(kindOf))].map(
      (kind) => `${siteFiles().get(`/probes/${kind}.html`) ?? ''}<script src="/probes/${kind}.js"></script>`,
    );
    sendFile(visit, '/run.html', {
      NAMES: names.join(','),
      DEADLINE: String(wholeNumber('deadline', query.get('deadline') ?? '30', 1, 300)),
      PATH: escapeHtml(visit.url.pathname + visit.url.search),
      PROBES: fill(parts.join('\n'), origins(visit)),
    });
  },

  /** Where links and forms arrive. It shows the request, and tells the page that framed it. */
  async landed(visit) {
    const seen = await describeRequest(visit);
    const fields = seen.form ?? [...visit.url.searchParams];
    const rows = [['Request', `${seen.method} ${seen.url}`], ...fields, ...Object.entries(seen.headers)];
    sendFile(visit, '/landed.html', {
      SEEN: escapeHtml(JSON.stringify(seen)),
      ROWS: rows
        .slice(0, 100)
        .map((row) => row.map((cell) => escapeHtml(String(cell).slice(0, 2000))))
        .map(([name, value]) => `<dt>${name}</dt><dd>${value}</dd>`)
        .join(''),
    });
  },

  /** A page under the kind of policy that large sites send. */
  guarded(visit) {
    visit.response.setHeader('content-security-policy', "default-src 'self'; frame-ancestors 'self'");
    visit.response.setHeader('x-frame-options', 'SAMEORIGIN');
    sendFile(visit, '/frames/act.html');
  },
};
