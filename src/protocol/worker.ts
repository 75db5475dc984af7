// What the server writes at the top of the service worker, and the page that it shows until one runs.
import { escapeHtml } from './html.js';
import type { Manifest } from './manifest.js';

export type WorkerEngineName = 'scramjet' | 'ultraviolet';

export interface WorkerSetup {
  manifest: Manifest;
  /** The path of the site's root. */
  root: string;
  /** No server of ours stands behind the site, so nothing else answers a proxied URL. */
  isStatic: boolean;
  /** At `/uv/sw.js`: the page sets the transport through bare-mux. */
  classic?: boolean;
  /** JavaScript expressions: Scramjet's codec, and a list of `PageHook`s. */
  codec: string;
  hooks: string;
  /** Runs the project's own service worker. */
  ownWorker?: () => void;
}

export const BOOTSTRAP_MARK = 'proxyctl-bootstrap';

export const PAGE_STYLE =
  ':root{color-scheme:light dark}body{font:16px/1.5 system-ui,sans-serif;max-width:36rem;margin:14vh auto;padding:0 1.25rem;overflow-wrap:anywhere}' +
  'h1{font-size:1.35rem}button{font:inherit;padding:.4rem 1.1rem}small{opacity:.7}';

/** Answers a proxied URL that reached the server: it starts the worker, and loads the URL again. */
export function bootstrapPage(root: string): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="${BOOTSTRAP_MARK}">
<meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,"><title>Opening…</title><style>${PAGE_STYLE}</style>
<body><noscript>The proxy needs JavaScript.</noscript><script type="module" src="${escapeHtml(root)}proxyctl/bootstrap.js"></script>`;
}
