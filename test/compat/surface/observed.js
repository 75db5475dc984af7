// What a running copy does: its routes, its metrics, and the JSON that its commands print.
import { PROBE_URL } from '../../../dist/protocol/names.js';
import { openSocket } from '../../helpers/relays.js';
import { send } from '../../helpers/sessions.js';

export const SECRETS = { PROXYCTL_PASSWORD: 'sesame', PROXYCTL_METRICS_TOKEN: 'gauges' };
export const SERVER_SETTINGS = { sessions: { enabled: true }, metrics: { enabled: true } };

/** Fields whose value programs branch on, so that it counts and not only its type. */
const CODED = /\.(ok|format|layer|code|kind|id|status|engine|codec|via|type|direction|allowed)$/;

/** One fact for each field, with its type. The items of a list count as one. */
export function shapeOf(value, path = '', coded = CODED) {
  if (Array.isArray(value))
    return [`${path} is a list`, ...value.flatMap((one) => shapeOf(one, `${path}[]`, coded))];
  // A site's headers are not our fields.
  if (/headers$/i.test(path)) return [`${path} is an object`];
  if (value && typeof value === 'object')
    return Object.entries(value).flatMap(([key, inner]) => shapeOf(inner, `${path}.${key}`, coded));
  return [`${path} is ${value === null || coded.test(path) ? JSON.stringify(value) : `a ${typeof value}`}`];
}

const FILES = `
  / /healthz /proxyctl/manifest.json /proxyctl/client.js /proxyctl/doctor /proxyctl/licences.txt
  /proxyctl/source.tar.gz /proxyctl/login /proxyctl-sw.js /rammerhead.js /needpassword /mainport /missing
  /baremux/index.js /baremux/index.mjs /baremux/worker.js /baremod/index.mjs /epoxy/index.mjs /libcurl/index.mjs
  /scram/scramjet.all.js /scram/scramjet.sync.js /scram/scramjet.wasm.wasm
  /uv/uv.bundle.js /uv/uv.client.js /uv/uv.config.js /uv/uv.handler.js /uv/uv.sw.js /uv/sw.js
  /bare/ /bare/v3/ /newsession /sessionexists /metrics /proxyctl/explain
`;

export async function routeFacts(_copy, { t, server, refused }) {
  const facts = [];
  const headers = { authorization: `Bearer ${SECRETS.PROXYCTL_PASSWORD}` };
  async function ask(label, path, options = {}) {
    const response = await send(server.url, path.slice(1), options);
    const name = `${options.method ?? 'GET'} ${label}`;
    const [type] = (response.headers['content-type'] ?? 'nothing').split(';');
    facts.push(
      `${name} gives ${response.status} ${type.replace('application/javascript', 'text/javascript')}`,
    );
    if (type === 'application/json' || options.json)
      facts.push(...shapeOf(JSON.parse(response.text)).map((fact) => `${name}: ${fact}`));
    if (options.exact) facts.push(`${name} says ${response.text}`);
    return response;
  }
  const allowed = (path, options) => ask(`${path} with the password`, path, { headers, ...options });

  for (const path of FILES.trim().split(/\s+/)) await ask(path, path);
  for (const path of ['/bare/', '/bare/v3/']) await allowed(path);
  const explain = `/proxyctl/explain?host=127.0.0.1&port=${refused.port}`;
  await ask('/proxyctl/explain for <refused>', explain, { headers });
  for (const path of ['/proxyctl/login', '/proxyctl/token']) {
    for (const password of [SECRETS.PROXYCTL_PASSWORD, 'wrong'])
      await ask(`${path} with "${password}"`, path, { method: 'POST', body: JSON.stringify({ password }) });
  }
  for (const url of [`${PROBE_URL}status/418`, '<refused>']) {
    const bare = { ...headers, 'x-bare-url': url.replace('<refused>', refused.url), 'x-bare-headers': '{}' };
    const response = await ask(`/bare/v3/ for ${url}`, '/bare/v3/', { headers: bare });
    facts.push(`GET /bare/v3/ for ${url} has x-bare-status ${response.headers['x-bare-status']}`);
  }
  for (const path of ['wisp/', 'bare/v3/']) {
    const open = (options) =>
      openSocket(t, server.url + path, options).then(
        () => 101,
        ({ status }) => status,
      );
    facts.push(
      `a WebSocket at /${path} gives ${await open({ headers })}, or ${await open()} with no password`,
    );
  }

  const { text: id } = await ask('/newsession?pwd', `/newsession?pwd=${SECRETS.PROXYCTL_PASSWORD}`);
  const withId = (path, options) => ask(path, path.replace('<id>', id), { headers, ...options });
  await withId('/editsession?id=<id>&enableShuffling=0', { exact: true });
  await withId('/sessionexists?id=<id>', { exact: true });
  await withId('/api/shuffleDict?id=<id>', { exact: true });
  await withId(`/<id>/${PROBE_URL}status/418`, { exact: true });
  const sync = { method: 'POST', body: '{"type":"sync","fetch":true}', json: true };
  await withId('/syncLocalStorage?sessionId=<id>&origin=example.com', sync);
  await withId('/deletesession?id=<id>', { exact: true });

  const token = { authorization: `Bearer ${SECRETS.PROXYCTL_METRICS_TOKEN}` };
  const { text } = await ask('/metrics with its token', '/metrics', { headers: token });
  const series = text.match(/^# TYPE .*|^proxyctl_\S+/gm);
  return [...facts, ...series.map((name) => `/metrics has ${name}`)];
}

const CALLS = [
  'inspect url https://example.com/a?b --engine ultraviolet',
  'inspect url /scramjet/https%3A%2F%2Fexample.com%2F',
  'inspect config',
  `inspect config ${PROBE_URL}`,
  `inspect fetch -L ${PROBE_URL}redirect?to=/status/418 <refused> --server <url> --send-password`,
  `inspect fetch --compare ${PROBE_URL}status/200 --server <url> --send-password`,
  `inspect fetch ${PROBE_URL} --server <url>`,
  'inspect fetch ftp://probe.proxyctl.invalid/',
  'inspect ws ws://probe.proxyctl.invalid/ws --text hello --ping --close 1000 --server <url> --send-password',
];

const BROWSER_CALLS = [
  'inspect rewrite page.html --engine scramjet',
  `inspect page ${PROBE_URL} --engine sandbox --transport bare`,
];

async function callFacts(call, { cli }, { project, server, refused }) {
  const args = call.split(' ').map((arg) => ({ '<url>': server.url, '<refused>': refused.url })[arg] ?? arg);
  const { code, stdout } = await cli([...args, '--json'], { cwd: project, env: SECRETS });
  return [`exits with ${code}`, ...shapeOf(JSON.parse(stdout))].map((fact) => `${call}: ${fact}`);
}

export async function jsonFacts(...where) {
  return (await Promise.all(CALLS.map((call) => callFacts(call, ...where)))).flat();
}

export async function browserJsonFacts(...where) {
  const facts = [];
  for (const call of BROWSER_CALLS) facts.push(...(await callFacts(call, ...where)));
  return facts;
}
