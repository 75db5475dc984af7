import { startingEngine } from '../../protocol/manifest.js';
import { release } from 'node:os';
import { packageJson } from '../../package.js';
import { printable } from '../../protocol/printable.js';
import { engineResults } from '../checks/engines.js';
import { whyUnexamined } from '../checks/unexamined.js';
import type { Facts } from '../facts.js';
import type { Call } from '../options.js';
import type { DoctorReport } from '../types.js';

const MAX_LINE = 600;
const PROXY_PACKAGES =
  /^(proxyctl|@mercuryworkshop\/.*|@titaniumnetwork-dev\/.*|@tomphttp\/.*|wisp-server-node|rammerhead)$/;

function foundIn({ site, layout, relays, browsing, sessions, siteHosts }: Facts): DoctorReport['found'] {
  const own = layout?.framed ? site?.ours?.manifest : undefined;
  const relay = (kind: 'wisp' | 'bare'): string | undefined =>
    (relays[kind]?.source === 'usual' ||
      (relays[kind]?.source === 'scripts' && relays[kind].use === 'unused')) &&
    !relays[kind].handshake.ok
      ? undefined
      : relays[kind]?.url;
  return {
    engine: own
      ? (browsing?.trials?.[0]?.engine ?? startingEngine(own, siteHosts?.isUsable))
      : (layout?.engine?.name.replace('unknown', '') ?? (sessions && 'rammerhead')),
    prefix: own ? undefined : layout?.engine?.prefix,
    worker: own ? undefined : layout?.worker,
    transport: own?.transport ?? layout?.transport,
    wisp: relay('wisp'),
    bare: relay('bare'),
  };
}

function versionsIn({
  project,
  site,
  assets = [],
  browserVersion,
}: Facts): Record<string, string | undefined> {
  const served = (role: string): string | undefined =>
    assets.flatMap(({ fetched }) =>
      fetched.ok && fetched.content.is === role ? fetched.content.version : [],
    )[0];
  const installed = project?.dependencies.filter(({ name }) => PROXY_PACKAGES.test(name));
  return {
    doctor: packageJson.version,
    node: process.versions.node,
    os: `${process.platform} ${release()} ${process.arch}`,
    browser: browserVersion,
    ...Object.fromEntries(installed?.map(({ name, installed }) => [name, installed]) ?? []),
    ...Object.fromEntries(
      [
        ['@mercuryworkshop/scramjet', served('scramjet.all')],
        ['@titaniumnetwork-dev/ultraviolet', served('ultraviolet.sw')],
        ['@mercuryworkshop/bare-mux', served('mux.worker')],
      ].filter(([, version]) => version),
    ),
    ...(site?.ours && { proxyctl: site.ours.manifest.version, ...site.ours.manifest.versions }),
  };
}

/** Makes a site's text one short, printable line with no secret in it. */
function cleaner(secrets: string[]): (text: string) => string {
  // A very short one would blank out ordinary words, and so give itself away.
  const hidden = secrets
    .filter((secret) => secret.length >= 4)
    .flatMap((secret) => [secret, encodeURIComponent(secret)]);
  return (text) => {
    const plain = hidden
      .reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text)
      .slice(0, MAX_LINE * 4)
      .replace(/\/\/[^\s/@]*@/g, '//')
      .replace(
        /([?&][\w-]*(?:token|pwd|pass|key|secret|auth|sig|session|id)[\w-]*=)[^\s&"')]+/gi,
        '$1[hidden]',
      )
      .replace(/\/[0-9a-f]{32}\b/g, '/[hidden]');
    return printable(plain.length > MAX_LINE ? `${plain.slice(0, MAX_LINE)}…` : plain);
  };
}

interface Findings extends Pick<DoctorReport, 'checks' | 'changes'> {
  call: Call;
  facts: Facts;
}

export function createReport({ call, facts, checks, changes }: Findings): Omit<DoctorReport, 'ms'> {
  const clean = cleaner([
    ...call.secrets,
    ...(facts.sessions?.created.ok ? [facts.sessions.created.id] : []),
  ]);
  const cleanLines = (text: string): string => text.split('\n').map(clean).join('\n');
  const cleanRecord = (record: Record<string, string | undefined>): Record<string, string> =>
    Object.fromEntries(
      Object.entries(record).flatMap(([key, value]) => (value ? [[clean(key), clean(String(value))]] : [])),
    );
  const unexamined = whyUnexamined(facts, checks, call.only);
  return {
    format: 1,
    ok: !unexamined && checks.every(({ status }) => status !== 'fail'),
    ...(unexamined && {
      unexamined: {
        summary: clean(unexamined.summary),
        tried: unexamined.tried.map(clean),
        fix: unexamined.fix,
      },
    }),
    target: clean(call.dir ?? call.url!),
    found: cleanRecord(foundIn(facts)),
    engines: engineResults(facts, checks).map(({ name, status, summary, ...places }) => ({
      name: clean(name),
      ...cleanRecord(places),
      status,
      summary: clean(summary),
    })),
    versions: cleanRecord(versionsIn(facts)),
    checks: checks.map((check) => ({
      ...check,
      summary: clean(check.summary),
      evidence: check.evidence.slice(0, 12).map((line) => clean(String(line).replace(/\n\s*/g, ' '))),
      fix: cleanLines(check.fix),
    })),
    changes: changes?.map(({ file, why, diff }) => ({
      file: clean(file),
      why: clean(why),
      diff: cleanLines(diff.replaceAll('\t', '  ').replaceAll('\r', '')),
    })),
  };
}

/** Such as "2 failed, 1 warning, 30 passed, 5 skipped". */
export function tally({ checks }: DoctorReport): string {
  const count = (wanted: string): number => checks.filter(({ status }) => status === wanted).length;
  const warnings = count('warn');
  return `${count('fail')} failed, ${warnings} warning${warnings === 1 ? '' : 's'}, ${count('pass')} passed, ${count('skip')} skipped`;
}
