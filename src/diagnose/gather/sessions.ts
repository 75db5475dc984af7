// Tries the session engine from outside, through Rammerhead's API, in a session that is deleted afterwards.
import { directRoute } from '../../client/stream-route.js';
import { asWebSocket, hostOf } from '../../client/urls.js';
import { attempt, type Download, type HttpClient, type Outcome } from '../../client/http-client.js';

export interface Sessions {
  root: string;
  /** Whether it makes sessions only for those who have its password, and whether that was sent. */
  password?: 'missing' | 'sent';
  /** The id is a secret, to be kept out of the report. */
  created: Outcome<{ id: string }>;
  /** The probe site's page in that session. Undefined where the server cannot be given a destination. */
  page?: Outcome<{ status: number; rewritten: boolean }>;
  /** The origin that the server writes into pages. */
  believedOrigin?: string;
  crossDomain?: { origin: string; reached: Outcome };
  script?: Outcome<{ rewritten: boolean }>;
  upgrade?: Outcome;
}

const refusal = ({ url, response }: Download): Outcome<never> => ({
  ok: false,
  code: 'status',
  message: `${new URL(url).origin} responded ${response.status}`,
  response,
});

/** Undefined for a server without Rammerhead's API. */
export async function needsPassword(http: HttpClient, root: string): Promise<boolean | undefined> {
  const got = await http.get(new URL('needpassword', root), { follow: false });
  const text = got.ok && got.response.status === 200 ? got.response.body.trim() : '';
  return /^(true|false)$/.test(text) ? text === 'true' : undefined;
}

async function create(
  http: HttpClient,
  root: string,
  password: string | undefined,
): Promise<Sessions['created']> {
  const got = await http.get(
    new URL(`newsession${password ? `?pwd=${encodeURIComponent(password)}` : ''}`, root),
    { follow: false },
  );
  if (!got.ok) return got;
  const id = got.response.body.trim();
  return got.response.status === 200 && /^\w{16,64}$/.test(id) ? { ok: true, id } : refusal(got);
}

/** Gives the page's markup. */
async function tryPage(
  http: HttpClient,
  sessions: Sessions,
  id: string,
  url: URL,
): Promise<string | undefined> {
  const page = await http.get(`${sessions.root}${id}/${url}`, { headers: { accept: 'text/html' } });
  if (!page.ok || page.response.status !== 200) return void (sessions.page = page.ok ? refusal(page) : page);
  const html = page.bytes.toString();
  sessions.page = { ok: true, status: 200, rewritten: /hammerhead/.test(html) };
  sessions.believedOrigin = new RegExp(`(https?://[^/"'\\s]+)[^"'\\s]*?/(?:${id}|\\w+head\\.js)`).exec(
    html,
  )?.[1];
  return html;
}

async function tryPages(http: HttpClient, sessions: Sessions, id: string, probe: URL): Promise<void> {
  const { root } = sessions;
  const html = await tryPage(http, sessions, id, new URL('run', probe));
  if (html === undefined) return;
  const crossOrigin = /crossOrigin[^:]{1,10}:[^h]{1,10}(https?:\/\/[\w.:[\]-]+)/.exec(html)?.[1];
  const scriptPath = new RegExp(`src="[^"]*?/(${id}![^"]+)"`).exec(html)?.[1];
  const route = directRoute();
  await Promise.all([
    crossOrigin &&
      crossOrigin !== sessions.believedOrigin &&
      hostOf(crossOrigin) === hostOf(root) &&
      needsPassword(http, crossOrigin + new URL(root).pathname).then((reply) => {
        const reached: Outcome =
          reply !== undefined ? { ok: true } : { ok: false, code: 'failed', message: 'it does not respond' };
        sessions.crossDomain = { origin: crossOrigin, reached };
      }),
    scriptPath &&
      http.get(root + scriptPath.replaceAll('&amp;', '&'), { follow: false }).then((got) => {
        if (!got.ok || got.response.status !== 200)
          return void (sessions.script = got.ok ? refusal(got) : got);
        const passedThrough = got.response.headers['x-proxyctl-rewrite'] === 'failed';
        sessions.script = {
          ok: true,
          rewritten: !passedThrough && got.response.body.includes('hammerhead|script|start'),
        };
      }),
    attempt(async () => {
      const url = new URL(asWebSocket(`${root}${id}!w!${probe.host}/${probe}ws`));
      const headers = Object.entries({ ...http.headersFor(root), origin: new URL(root).origin });
      const { socket } = await route.webSocket(url, {
        headers,
        timeout: http.timeout,
        signal: http.signal,
        tls: { insecure: http.isUntrusted(root) },
      });
      socket.terminate();
      return {};
    }).then((outcome) => (sessions.upgrade = outcome)),
  ]);
  route.close();
}

export interface SessionOptions {
  /** The probe site, if the server can be given one, and what `--site` names. */
  probe: URL | undefined;
  site: URL | undefined;
  isLocked: boolean;
  /** For a Rammerhead, which takes it only in the query. */
  password: string | undefined;
}

export async function gatherSessions(
  http: HttpClient,
  root: string,
  { probe, site, isLocked, password }: SessionOptions,
): Promise<Sessions> {
  const sessions: Sessions = { root, created: await create(http, root, password) };
  if (isLocked) sessions.password = password ? 'sent' : 'missing';
  if (!sessions.created.ok) return sessions;
  const { id } = sessions.created;
  const query = new URLSearchParams({ id, ...(password && { pwd: password }) });
  await http.get(new URL(`editsession?${query}&enableShuffling=0`, root));
  if (probe) await tryPages(http, sessions, id, probe);
  else if (site) await tryPage(http, sessions, id, site);
  await http.get(new URL(`deletesession?${query}`, root));
  return sessions;
}
