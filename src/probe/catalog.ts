import { siteFiles } from './files.js';

/** What `/run` reports for each probe. A name is `kind.what`. */
export interface ProbeResult {
  name: string;
  kind: string;
  ok: boolean;
  /** Why it failed; empty when it passed. */
  detail: string;
}

/** A quick dozen, without which hardly any site works. */
const CORE = [
  'location.parts',
  'scripts.added',
  'modules.static',
  'css.link-added',
  'images.constructor',
  'fetch.get',
  'fetch.post',
  'xhr.get',
  'redirects.followed',
  'cookies.from-server',
  'storage.local',
  'websocket.text',
];

export function kindOf(name: string): string {
  return name.slice(0, name.indexOf('.'));
}

let names: string[] | undefined;

/** Read from the probes' own files, so that one whose script never ran is still counted, as a failure. */
export function probeNames(): string[] {
  return (names ??= [...siteFiles()]
    .filter(([path]) => path.startsWith('/probes/'))
    .flatMap(([, text]) =>
      [...text.matchAll(/^probe(?:Alone)?\(\s*'([\w.-]+)'/gm)].map((match) => match[1]!),
    ));
}

export function coreProbeNames(): string[] {
  return CORE;
}
