import { endpointOf } from '../client/connect.js';
import type { Config } from '../config/schema.js';
import { UserError } from '../errors.js';
import { printable } from '../protocol/printable.js';
import { flagsFor, matchSiteFlags } from '../protocol/scramjet.js';
import type { Verdict } from './remote.js';
import { colors } from '../terminal.js';
import { parseUrl, withoutCredentials } from './input.js';
import { printJson, table } from './output.js';
import { HIDDEN, hideSecrets } from './secrets.js';
import { openServer } from './open.js';
import { projectConfig, type CommonFlags } from './server.js';

interface Setting {
  name: string;
  value: unknown;
  source: string;
}

/** A project's settings, or what a server shows of them. */
interface View {
  title: string;
  settings: Setting[];
  scramjet?: Parameters<typeof flagsFor>[0];
  policy(host: string, port: number): Promise<Verdict | undefined>;
}

/** Their keys are the user's patterns, and not names of settings. */
const WHOLE = ['scramjet.siteFlags'];

function withoutSecrets(value: unknown): unknown {
  return JSON.parse(
    JSON.stringify(value ?? null, (_key, inner: unknown) =>
      typeof inner === 'string' ? hideSecrets(inner) : inner,
    ),
  );
}

function flatten(value: unknown, sourceOf: (name: string) => string, name = ''): Setting[] {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || WHOLE.includes(name)) {
    return [{ name, value: withoutSecrets(value), source: sourceOf(name) }];
  }
  return Object.entries(value).flatMap(([key, inner]) =>
    flatten(inner, sourceOf, name ? `${name}.${key}` : key),
  );
}

function projectView(config: Config): View {
  const { dir, sources, password, $schema, ...settings } = config;
  const sourceOf = (name: string): string =>
    sources[name] ??
    Object.entries(sources).find(([key]) => key.startsWith(`${name}.`))?.[1] ??
    (name === 'sessions.enabled' && config.engine === 'session' ? 'engine' : 'default');
  const secret = {
    name: 'password',
    value: password ? HIDDEN : null,
    source: password ? 'PROXYCTL_PASSWORD' : 'default',
  };
  return {
    title: `The settings of ${dir}`,
    settings: [...flatten(settings, sourceOf), secret],
    scramjet: config.scramjet as View['scramjet'],
    async policy(host, port) {
      const [{ createContext }, { createLogger }] = await Promise.all([
        import('../server/context.js'),
        import('../server/log.js'),
      ]);
      const { egress } = createContext(config, createLogger('disabled'));
      egress.ownPorts.add(config.port);
      return egress.explain(host, port).finally(() => egress.close());
    },
  };
}

async function serverView(flags: CommonFlags): Promise<View> {
  const server = await openServer(flags);
  const { root, manifest, site, wisp, bare } = server;
  const found = {
    ...site?.engines,
    worker: site?.worker,
    transports: site?.transports,
    wisp: wisp?.href,
    bare: bare?.href,
  };
  if (!manifest && Object.keys(site?.engines ?? {}).length === 0) {
    throw new UserError(
      `No proxy was found at ${root.href}.`,
      'Check the URL; "proxyctl doctor" looks further.',
    );
  }
  return {
    title: `What ${root.href} shows of its settings`,
    settings: manifest ? flatten(manifest, () => 'manifest') : flatten(found, () => 'its scripts'),
    scramjet: manifest?.scramjet,
    policy: async (host, port) => (await import('./remote.js')).explain(server, host, port),
  };
}

interface Meaning {
  url: string;
  /** Null where the server does not show them. */
  siteFlags: { match: string | null; alsoMatching: string[]; flags: ReturnType<typeof flagsFor> } | null;
  policy: Verdict | null;
}

async function meaningOf(url: URL, { scramjet, policy }: View): Promise<Meaning> {
  const { host, port } = endpointOf(url);
  const matching = Object.keys(scramjet?.siteFlags ?? {}).filter((pattern) =>
    matchSiteFlags({ [pattern]: true }, url.href),
  );
  return {
    url: withoutCredentials(url),
    siteFlags: scramjet
      ? { match: matching[0] ?? null, alsoMatching: matching.slice(1), flags: flagsFor(scramjet, url.href) }
      : null,
    policy: (await policy(host, port)) ?? null,
  };
}

function meaningRows({ siteFlags, policy }: Meaning, { scramjet }: View): string[][] {
  const UNKNOWN = 'this server does not say';
  const changed = Object.entries(siteFlags?.flags ?? {}).filter(
    ([name, value]) => scramjet?.flags[name] !== value,
  );
  return [
    [
      'siteFlags',
      !siteFlags ? UNKNOWN : siteFlags.match === null ? 'no entry matches' : `${siteFlags.match} matches`,
    ],
    ...(siteFlags?.alsoMatching ?? []).map((pattern) => [
      '',
      `${pattern} matches later, and sets only what is still unset`,
    ]),
    ...changed.map(([name, value]) => ['', `${name} becomes ${value}`]),
    [
      'policy',
      policy ? `${policy.allowed ? 'allowed' : `refused (${policy.rule})`}: ${policy.message}` : UNKNOWN,
    ],
  ];
}

export async function run(text: string | undefined, flags: CommonFlags): Promise<boolean> {
  const url = text === undefined ? undefined : parseUrl(text.replace(/^ws(?=s?:)/i, 'http'), 'http', 'https');
  const view = flags.server === undefined ? projectView(await projectConfig(flags)) : await serverView(flags);
  const meaning = url && (await meaningOf(url, view));
  if (flags.json) {
    printJson({ ok: true, settings: view.settings, ...meaning });
    return true;
  }
  const shown = view.settings.filter(({ source }) => !meaning || !['default', 'manifest'].includes(source));
  const rows = shown.map(({ name, value, source }) => [
    name,
    source,
    value === null ? '–' : JSON.stringify(value),
  ]);
  const paint = (cell: string, _column: number, row: number): string =>
    shown[row]!.source === 'default' ? colors.dim(cell) : cell;
  const block = (title: string, lines: string[]): string =>
    [colors.bold(printable(title)), ...lines.map((line) => `  ${line}`)].join('\n');
  const blocks = [
    rows.length > 0 &&
      block(meaning ? `${view.title}, apart from the defaults` : view.title, table(rows, paint)),
    meaning && block(meaning.url, table(meaningRows(meaning, view))),
  ];
  console.log(blocks.filter(Boolean).join('\n\n'));
  return true;
}
