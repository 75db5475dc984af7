/** Scramjet 1.1's flags, with the package's defaults. */
export const SCRAMJET_FLAGS = {
  serviceworkers: { fallback: false, effect: "Emulate a site's own service worker." },
  syncxhr: {
    fallback: false,
    effect: 'Carry synchronous XMLHttpRequest. Turns on the COOP and COEP headers.',
  },
  strictRewrites: {
    fallback: true,
    effect: 'Passed to the rewriter, which in Scramjet 1.1 writes the same either way.',
  },
  rewriterLogs: { fallback: false, effect: "Log the rewriter's work and its parse errors to the console." },
  captureErrors: { fallback: true, effect: 'Log the errors that scripts catch.' },
  cleanErrors: {
    fallback: false,
    effect: "Use Scramjet's own cleaning of stack traces. They show the site's URLs either way.",
  },
  scramitize: { fallback: false, effect: "Stop in the debugger when a script sees the proxy's origin." },
  sourcemaps: { fallback: true, effect: 'Let `Function.prototype.toString` give the original source.' },
  destructureRewrites: {
    fallback: false,
    effect: 'Rewrite destructuring, as in `const { location } = window`.',
  },
  interceptDownloads: { fallback: false, effect: 'Hand downloads to the page as events.' },
  allowInvalidJs: { fallback: true, effect: 'Run a script as it is when the rewriter cannot parse it.' },
  allowFailedIntercepts: { fallback: true, effect: 'Carry on when a hook on a browser API throws.' },
};
export type ScramjetFlag = keyof typeof SCRAMJET_FLAGS;

export const SCRAMJET_GLOBALS = {
  wrapfn: '$scramjet$wrap',
  wrappropertybase: '$scramjet__',
  wrappropertyfn: '$scramjet$prop',
  cleanrestfn: '$scramjet$clean',
  importfn: '$scramjet$import',
  rewritefn: '$scramjet$rewrite',
  metafn: '$scramjet$meta',
  setrealmfn: '$scramjet$setrealm',
  pushsourcemapfn: '$scramjet$pushsourcemap',
  trysetfn: '$scramjet$tryset',
  templocid: '$scramjet$temploc',
  tempunusedid: '$scramjet$tempunused',
};

type Flags = Partial<Record<string, boolean>>;

/** The first pattern of `siteFlags` that matches a URL. */
export function matchSiteFlags(siteFlags: Record<string, unknown>, url: string): string | undefined {
  return Object.keys(siteFlags).find((pattern) => new RegExp(pattern).test(url));
}

/** As in the package: each flag comes from the first matching entry that sets it. */
export function flagsFor(
  { flags, siteFlags }: { flags: Flags; siteFlags: Record<string, Flags> },
  url: string,
): Flags {
  const matching = Object.entries(siteFlags).filter(([pattern]) => new RegExp(pattern).test(url));
  return Object.assign({}, flags, ...matching.reverse().map(([, overrides]) => overrides));
}

/** Synchronous XHR needs SharedArrayBuffer, which only a cross-origin isolated page has. */
export function needsIsolation({
  flags,
  siteFlags,
}: {
  flags: Flags;
  siteFlags: Record<string, Flags>;
}): boolean {
  return [flags, ...Object.values(siteFlags)].some(({ syncxhr }) => syncxhr);
}
