import { escapeHtml } from './html.js';
import { PAGE_STYLE } from './worker.js';

/** The parts of a request's path, from the visitor to the site. */
export type Layer =
  | 'address'
  | 'browser'
  | 'server'
  | 'worker'
  | 'engine'
  | 'transport'
  | 'login'
  | 'relay'
  | 'policy'
  | 'destination';

/** A failure as plain data, which can cross to another thread. */
export interface Failure {
  layer: Layer;
  code: string;
  message: string;
  fix: string;
  url?: string;
}

export const FAILURE_MARK = 'proxyctl-failure';

/** Stands where a page should have been. A ProxyFrame reads the failure from its `<meta>`. */
export function errorPage(failure: Failure, root: string): string {
  const link = (path: string, text: string): string =>
    `<a target="_top" href="${escapeHtml(root + path)}">${text}</a>`;
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta name="${FAILURE_MARK}" content="${escapeHtml(JSON.stringify(failure))}"><link rel="icon" href="data:,"><title>The page did not load</title><style>${PAGE_STYLE}</style>
<h1>${escapeHtml(failure.message)}</h1><p>${escapeHtml(failure.fix)}</p>
<p>${link('', 'Start page')} · ${link('proxyctl/doctor', 'Run the self-test')}</p>
<p><small>Layer: ${failure.layer}<br>${escapeHtml(failure.url ?? '')}</small></p>`;
}
