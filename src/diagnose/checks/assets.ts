import { fail, pass, soften, type Check, type Verdict } from '../../protocol/checks.js';
import { PROXY_LIBRARY } from '../../driver/perimeter.js';
import { relayDials } from '../../driver/visit.js';
import type { Facts } from '../facts.js';
import { hasSignature, type Asset, type Content, type Role } from '../gather/assets.js';
import {
  describeResponse,
  deployed,
  hasEngine,
  isGate,
  pathOf,
  plural,
  provedWorking,
  quote,
  SERVER,
} from './common.js';
import { installCommand } from './packages.js';

export interface Flaw {
  kind: 'present' | 'types' | 'content';
  text: string;
  fix: string;
  /** Why it does no harm, if it does none. */
  harmless?: string;
}

const JS_TYPE = /^(text|application)\/(x-)?(java|ecma)script\s*(;|$)/i;

const PACKAGES: [RegExp, string][] = [
  [/^ultraviolet\.(?!config)/, '@titaniumnetwork-dev/ultraviolet'],
  [/^scramjet\./, '@mercuryworkshop/scramjet'],
  [/^mux\./, '@mercuryworkshop/bare-mux'],
  [/^transport .*epoxy/, '@mercuryworkshop/epoxy-transport'],
  [/^transport .*curl/, '@mercuryworkshop/libcurl-transport'],
  [/^transport .*bare/, '@mercuryworkshop/bare-as-module3'],
];

const packageOf = ({ role, url }: Asset): string | undefined =>
  PACKAGES.find(([pattern]) => pattern.test(`${role} ${url}`))?.[1];

const namerOf = ({ namedBy }: Asset, facts: Facts): string =>
  namedBy ? pathOf(namedBy, facts).replace(/\/$/, '/ (the page)') : 'the script that loads it';

function howToServe(asset: Asset, facts: Facts): string {
  if (asset.foundAt)
    return `The site stands under a subpath, and the file is named from the root. Name it as:\n  ${quote(pathOf(asset.foundAt, facts))}`;
  const name = packageOf(asset);
  if (facts.site?.ours && asset.role !== 'script')
    return 'Pass every path on to proxyctl, and remove any stale copy from public/. For a static site, upload the whole of:\n  proxyctl build';
  if (!name) return `Put the file there, or correct its URL in ${namerOf(asset, facts)}.`;
  const folder = new URL('.', asset.url).pathname;
  return `Correct its URL in ${namerOf(asset, facts)}, or serve the package's own files there, before any catch-all route:\n  app.use(${quote(folder)}, express.static('node_modules/${name}/dist'));`;
}

function contentFlaw(
  { role, as }: Asset,
  { kind, is, damage, isModule }: Content,
  facts: Facts,
): string | undefined {
  if (role === 'style') return undefined;
  if (kind === 'empty') return role === 'script' ? undefined : 'is empty';
  if (as === 'data') return kind !== 'wasm' ? 'is not WebAssembly' : damage && `is damaged: ${damage}`;
  if (kind !== 'text') return 'is not JavaScript; it may be compressed, with no Content-Encoding';
  if (role === 'transport') return isModule ? undefined : 'is not an ES module; bare-mux needs the .mjs file';
  // The browser judges a page's own scripts, since it may know more syntax than this Node does.
  if (damage && role !== 'script' && role !== 'proxyctl') return `does not parse: ${damage}`;
  // A copy that is renamed or obfuscated has no signature, or only that of the bare-mux inside it.
  const isUnknown = !is || (is === 'mux.client' && !role.startsWith('mux.'));
  if (hasSignature(role) && is !== role && !(isUnknown && facts.browsing))
    return `is not the ${role.replace('.', ' ')} file${is ? `, but the ${is.replace('.', ' ')} one` : ''}`;
  return undefined;
}

/** The first thing that is wrong with a file. */
export function flawOf(asset: Asset, facts: Facts): Flaw | undefined {
  const { fetched, as, role } = asset;
  const flaw = (
    kind: Flaw['kind'],
    what: string,
    fix = howToServe(asset, facts),
    harmless?: string,
  ): Flaw => ({ kind, text: `${pathOf(asset.url, facts)} ${what}`, fix, harmless });
  // A server may give a file only to the page that needs it.
  const seen = facts.browsing?.visit.files.find(({ url }) => url === asset.url);
  if (seen?.status === 200 && fetched.response?.status !== 200) return undefined;
  if (!fetched.ok) return flaw('present', `did not load: ${fetched.message}`);
  const { response, content } = fetched;
  const isPage = facts.page?.ok === true && response.body === facts.page.response.body;
  if (isGate(response) && !isPage)
    return flaw(
      'present',
      `is behind a gate: it ${describeResponse(response)}`,
      'Let that path past the gate, or have it accept the cookie that the page has.',
    );
  if (response.status !== 200)
    return flaw('present', describeResponse(response).replace(/ with HTML| \(.*/, ''));
  if (content.kind === 'html')
    return flaw('present', `came back as ${isPage ? "the site's own page" : 'HTML'}`);
  if (role === 'worker' && fetched.url !== asset.url) {
    return flaw(
      'present',
      'is behind a redirect, which browsers refuse for a service worker',
      `Register it at its own URL:\n  navigator.serviceWorker.register(${quote(pathOf(fetched.url, facts))});`,
    );
  }
  const wrong = contentFlaw(asset, content, facts);
  if (wrong)
    return flaw(
      'content',
      wrong,
      undefined,
      provedWorking(facts) ? 'The proxy worked all the same.' : undefined,
    );
  if (content.damage && role === 'script' && !facts.browsing) {
    const fix = `Fix it, or upload it again. To see the line:\n  node --check <file>`;
    return flaw(
      'content',
      `does not parse: ${content.damage}`,
      fix,
      'A browser may know more syntax than this Node does.',
    );
  }

  const type = response.headers['content-type'] ?? 'no type';
  const wanted = role === 'style' ? 'text/css' : as === 'data' ? 'application/wasm' : 'text/javascript';
  if (wanted === 'text/javascript' ? JS_TYPE.test(type) : type.startsWith(wanted)) return undefined;
  const isStrict =
    as === 'module' ||
    as === 'worker' ||
    (as === 'tag' &&
      (/nosniff/i.test(response.headers['x-content-type-options'] ?? '') ||
        /^(image|audio|video)\/|csv/.test(type)));
  const fix = `Send it as ${wanted}. In nginx:\n  types { text/javascript js mjs cjs; application/wasm wasm; text/css css; text/html html; }`;
  return flaw(
    'types',
    `is served as ${type}, not ${wanted}`,
    fix,
    isStrict ? undefined : 'Browsers overlook that for a file that is loaded in this way.',
  );
}

/** Why the proxy can do without a file, if it can. */
function whyUnneeded({ url, role, as }: Asset, facts: Facts): string | undefined {
  const { layout, site, browsing } = facts;
  const engine = layout?.framed ? site?.ours?.manifest.engine : layout?.engine?.name;
  const [owner] = role.split('.');
  if (role === 'style') return 'The proxy works without it.';
  const request = browsing?.visit.files.find((file) => file.url === url);
  if (browsing && !layout?.framed && !browsing.requested.includes(url))
    return 'The browser never asked for it.';
  if (!layout?.worker && !hasEngine(facts) && !PROXY_LIBRARY.test(new URL(url).pathname))
    return 'Nothing shows that it is part of a proxy.';
  if ((owner === 'scramjet' || owner === 'ultraviolet') && engine && engine !== owner)
    return `The page uses ${engine}.`;
  if (
    role === 'scramjet.sync' &&
    !(layout?.engine?.config?.syncxhr ?? site?.ours?.manifest.scramjet.flags?.syncxhr)
  )
    return 'Only the syncxhr flag uses it.';
  if (role === 'transport' && url !== layout?.transport)
    return 'The page does not start with that transport.';
  if ((role === 'worker' && url !== layout?.worker) || (role === 'mux.worker' && url !== layout?.muxWorker))
    return 'The page does not use it.';
  const hasMux = facts.assets?.some(({ fetched }) => fetched.ok && fetched.content.is === 'mux.client');
  const isComplete =
    layout?.engine?.prefix && layout.worker && layout.muxWorker && layout.transport && hasMux;
  if (role === 'script' && as === 'tag' && !browsing && isComplete)
    return 'Every part of the proxy was found without it. A browser would tell whether the page needs it.';
  const isExtra = role === 'script' || role === 'mux.client' || (role === 'proxyctl' && !layout?.framed);
  if (!isExtra || !browsing) return undefined;
  // A page that has set its proxy up had all that it needs for that. What the engine then asks for is another matter.
  const { landing, registrations, transports, errors, files } = browsing.visit;
  const isPages = files.some(
    (file) => file.url === request?.referrer && file.kind === 'document' && file.url !== landing?.url,
  );
  const stoppedElsewhere = [...registrations, ...transports].some(
    (step) => step.state === 'failed' && !JSON.stringify(step).includes(url),
  );
  const isEngines =
    as !== 'tag' ||
    (request?.late && landing && !isPages) ||
    (role === 'script' && /scram|controller|\buv\b/i.test(new URL(url).pathname));
  const wentOn =
    landing?.byServer === false ||
    (role === 'script' && stoppedElsewhere) ||
    (role === 'script' &&
      (registrations.length > 0 || relayDials(browsing.visit).length > 0) &&
      errors.length === 0);
  return provedWorking(facts) || (wentOn && !isEngines) ? 'The page did its work without it.' : undefined;
}

function judgeFiles(kind: Flaw['kind'], passed: string): Check<Facts>['judge'] {
  return deployed((facts) => {
    // The worker's own script is worker.script's to judge.
    const assets = facts.assets.filter(({ url }) => url !== facts.layout.worker);
    const flaws = assets
      .flatMap((asset) => {
        const flaw = flawOf(asset, facts);
        return flaw?.kind === kind
          ? { ...flaw, harmless: whyUnneeded(asset, facts) ?? flaw.harmless, asset }
          : [];
      })
      .sort((a, b) => Number(Boolean(a.harmless)) - Number(Boolean(b.harmless)));
    const [first, ...rest] = flaws;
    if (!first)
      return pass(
        `${plural(assets.filter((asset) => flawOf(asset, facts)?.kind !== 'present').length, 'file')} ${passed}`,
      );
    const evidence = [
      first.asset.namedBy ? `It is named by ${namerOf(first.asset, facts)}.` : 'The browser asked for it.',
      ...rest.slice(0, 6).map(({ text }) => `Also, ${text}`),
    ];
    return soften(fail(first.text, first.fix, ...evidence), first.harmless);
  });
}

function judgeVersions(facts: Facts & { assets: Asset[] }): Verdict {
  const { layout, browsing, project } = facts;
  const assets = facts.assets.filter((asset) => !whyUnneeded(asset, facts));
  // A site may have two installs of one engine. Only its config tells which files belong together.
  const contentOf = (role: Role): Content | undefined => {
    const [engine, key = ''] = role.split('.');
    const { config } = layout?.engine ?? {};
    const named = config?.engine === engine ? config?.values[key]?.replace(/^\.*|\?.*/g, '') : undefined;
    const found = assets.flatMap(({ url, fetched }) =>
      fetched.ok && fetched.content.is === role && url.includes(named ?? '') ? fetched.content : [],
    );
    return found.every(({ version }) => version === found[0]!.version) ? found[0] : undefined;
  };
  const install = (...names: string[]): string =>
    `Install versions that fit, and serve their files:\n${installCommand(project?.manager ?? 'npm', names)}`;

  const [bundle, sw] = [contentOf('ultraviolet.bundle'), contentOf('ultraviolet.sw')];
  if (bundle && sw?.version && parseInt(sw.version) >= 3 !== (bundle.version !== undefined)) {
    return fail(
      `Ultraviolet's bundle is of another major than its worker, which is ${sw.version}`,
      install('@titaniumnetwork-dev/ultraviolet'),
    );
  }
  const muxes = Object.entries({
    "the page's": contentOf('mux.client')?.version,
    "the shared worker's": contentOf('mux.worker')?.version,
    "Ultraviolet's": bundle?.version,
    "Scramjet's":
      layout?.engine?.name === 'scramjet' && contentOf('scramjet.all')?.version?.startsWith('1.1')
        ? '2'
        : undefined,
  }).filter(([, version]) => version);
  if (new Set(muxes.map(([, version]) => parseInt(version!))).size > 1) {
    const names = ['@mercuryworkshop/bare-mux', ...(bundle ? ['@titaniumnetwork-dev/ultraviolet'] : [])];
    return fail(
      'two majors of bare-mux are in use',
      install(...names),
      muxes.map(([whose, version]) => `${whose} is ${version}`).join(', '),
    );
  }
  const transport = assets.find(({ url }) => url === layout?.transport);
  const seemsNewer =
    transport?.fetched.ok && transport.fetched.content.takesPairs && !browsing?.stock?.request?.status;
  if (transport && (browsing?.stock?.wantsPairs || seemsNewer)) {
    const summary = `${pathOf(transport.url, facts)} is of a later major than bare-mux 2 can drive: it wants its headers as pairs`;
    return fail(
      summary,
      install(packageOf(transport) ?? '@mercuryworkshop/epoxy-transport'),
      browsing?.stock?.request?.text,
    );
  }
  const wasm = assets.find(({ unmet }) => unmet?.length);
  if (wasm) {
    const fix =
      'Serve both from one install:\n  cp node_modules/@mercuryworkshop/scramjet/dist/scramjet.* public/scram/';
    return fail(
      `${pathOf(wasm.url, facts)} is of another release than Scramjet's bundle`,
      fix,
      `The bundle lacks ${wasm.unmet![0]}, which the wasm imports.`,
    );
  }
  return pass('no two files are of versions that clash');
}

const NEEDS = [...SERVER, 'project.install'];

export const assetChecks: Check<Facts>[] = [
  {
    id: 'assets.present',
    proves:
      "Every file that the page, its workers and the engine's config name is there, and is not a page or a login.",
    needs: NEEDS,
    judge: judgeFiles('present', 'found'),
  },
  {
    id: 'assets.types',
    proves: 'Each has a Content-Type that the browser accepts.',
    needs: NEEDS,
    judge: judgeFiles('types', 'of the right type'),
  },
  {
    id: 'assets.content',
    proves: 'Each is the file that it is named as, and is whole.',
    needs: NEEDS,
    judge: judgeFiles('content', 'whole, and what their names say'),
  },
  {
    id: 'assets.versions',
    proves: "The engine's files, bare-mux and the transport are of versions that work together.",
    needs: [...NEEDS, 'project.versions', 'assets.content'],
    judge: deployed((facts) =>
      soften(judgeVersions(facts), provedWorking(facts) && 'The proxy worked all the same.'),
    ),
  },
];
