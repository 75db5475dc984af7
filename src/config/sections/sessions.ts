import { choice, field, flag, integer, section, stringThat, unset, wholeNumber } from '../fields.js';

const MIB = 1024 * 1024;
const HOUR = 3600;
const port = wholeNumber(1, 65535);

function isStore(value: string): boolean {
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(value)) return value !== '';
  return /^rediss?:\/\/[^/?#]+(\/\d*)?$/.test(value) && URL.canParse(value);
}

export const sessionSettings = {
  sessions: section('The session engine.', {
    enabled: flag("Serve the session engine and Rammerhead's API.", false),
    store: field(
      'Where sessions are kept: a folder, or a redis:// or rediss:// URL (PROXYCTL_SESSION_STORE).',
      stringThat(isStore, 'must be a folder, or a URL such as redis://127.0.0.1:6379/0'),
      '.proxyctl/sessions',
    ),
    restrictSessionToIP: flag('Let only the IP address that made a session browse with it.', false),
    disableLocalStorageSync: flag("Keep sites' localStorage in the browser alone.", false),
    disableHttp2: flag('Speak only HTTP/1.1 to destinations.', false),
    crossDomainPort: unset(
      "A second port to listen on, which gives other sites' frames another origin.",
      port,
    ),
    publicCrossDomainPort: unset('That port as visitors reach it, when a reverse proxy changes it.', port),
    maxSessions: integer('Stored sessions, in all; 0 is no limit.', 10_000),
    maxSessionsPerClient: integer('Stored sessions that one client made; 0 is no limit.', 500),
    maxCookieBytes: integer("One session's cookies. The site that has most makes room.", MIB / 2, 8192),
    maxStorageBytes: integer("One session's localStorage, for all sites together.", 5 * MIB, 1024, 256 * MIB),
    idleSeconds: integer('Time without a request after which a session leaves memory.', 300, 1, 24 * HOUR),
    unusedSeconds: integer('Time after which a session that was never used is deleted; 0 is never.', HOUR),
    staleSeconds: integer('Time without use after which a session is deleted; 0 is never.', 72 * HOUR),
    maxAgeSeconds: integer('Age at which a session is deleted, used or not; 0 is never.', 0),
    rewriteSeconds: integer(
      'The longest that one page, script or style sheet may take to rewrite.',
      20,
      1,
      600,
    ),
    rewriteHeapBytes: integer(
      'The heap of the process that rewrites what is over 512 KiB.',
      512 * MIB,
      32 * MIB,
      4096 * MIB,
    ),
    scriptCache: choice(
      'Where rewritten scripts are cached. The disk cache is .proxyctl/scripts in the project.',
      ['memory', 'disk'],
      'memory',
    ),
    scriptCacheBytes: integer('The size of that cache; 0 turns it off.', 50 * MIB),
  }),
};
