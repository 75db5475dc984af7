// Tries the session engine from outside, through Rammerhead's API, in a session that is deleted afterwards.
import { directRoute } from '../../client/stream-route.js';
import { asWebSocket, hostOf } from './addresses.js';
import { attempt, type Download, type Http, type Outcome } from './http.js';

export interface Sessions {
  root: string;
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

const refusal = ({ url, answer }: Download): Outcome<never> => ({
  ok: false,
  code: 'status',
  message: `${new URL(url).origin} answered ${answer.status}`,
  answer,
});

export async function speaksRammerhead(http: Http, root: string): Promise<boolean> {
  const got = await http.get(new URL('needpassword', root), { follow: false });
  return got.ok && got.answer.status === 200 && /^(true|false)$/.test(got.answer.body.trim());
}

async function create(http: Http, root: string, password: string | undefined): Promise<Sessions['created']> {
  const got = await http.get(
    new URL(`newsession${password ? `?pwd=${encodeURIComponent(password)}` : ''}`, root),
    { follow: false },
  );
  if (!got.ok) return got;
  const id = got.answer.body.trim();
  return got.answer.status === 200 && /^\w{16,64}$/.test(id) ? { ok: true, id } : refusal(got);
}

async function tryPages(http: Http, sessions: Sessions, id: string, probe: URL): Promise<void> {
  const { root } = sessions;
  const get = (flags: string, path: string, accept: string): Promise<Outcome<Download>> =>
    http.get(`${root}${id}${flags}/${new URL(path, probe)}`, { headers: { accept }, follow: false });
  const page = await get('', 'run', 'text/html');
  if (!page.ok || page.answer.status !== 200) return void (sessions.page = page.ok ? refusal(page) : page);
  const html = page.bytes.toString();
  sessions.page = { ok: true, status: 200, rewritten: /hammerhead/.test(html) };
  sessions.believedOrigin = new RegExp(`(https?://[^/"'\\s]+)[^"'\\s]*?/(?:${id}|\\w+head\\.js)`).exec(
    html,
  )?.[1];

  const crossOrigin = /crossOrigin[^:]{1,10}:[^h]{1,10}(https?:\/\/[\w.:[\]-]+)/.exec(html)?.[1];
  const scriptPath = new RegExp(`src="[^"]*?/(${id}![^"]+)"`).exec(html)?.[1];
  const route = directRoute();
  await Promise.all([
    crossOrigin &&
      crossOrigin !== sessions.believedOrigin &&
      hostOf(crossOrigin) === hostOf(root) &&
      speaksRammerhead(http, crossOrigin + new URL(root).pathname).then((answers) => {
        const reached: Outcome = answers
          ? { ok: true }
          : { ok: false, code: 'failed', message: 'it does not answer' };
        sessions.crossDomain = { origin: crossOrigin, reached };
      }),
    scriptPath &&
      http.get(root + scriptPath.replaceAll('&amp;', '&'), { follow: false }).then((got) => {
        if (!got.ok || got.answer.status !== 200) return void (sessions.script = got.ok ? refusal(got) : got);
        const passedThrough = got.answer.headers['x-proxyctl-rewrite'] === 'failed';
        sessions.script = {
          ok: true,
          rewritten: !passedThrough && got.answer.body.includes('hammerhead|script|start'),
        };
      }),
    attempt(async () => {
      const url = new URL(asWebSocket(`${root}${id}!w!${probe.host}/${probe}ws`));
      const headers = Object.entries({ ...http.headersFor(root), origin: new URL(root).origin });
      const { socket } = await route.webSocket(url, {
        headers,
        timeout: http.timeout,
        tls: { insecure: http.isUntrusted(root) },
      });
      socket.terminate();
      return {};
    }).then((outcome) => (sessions.upgrade = outcome)),
  ]);
  route.close();
}

/** `password` is for a Rammerhead, which takes it only in the query. */
export async function gatherSessions(
  http: Http,
  root: string,
  probe: URL | undefined,
  password?: string,
): Promise<Sessions> {
  const sessions: Sessions = { root, created: await create(http, root, password) };
  if (!sessions.created.ok) return sessions;
  const { id } = sessions.created;
  const query = new URLSearchParams({ id, ...(password && { pwd: password }) });
  await http.get(new URL(`editsession?${query}&enableShuffling=0`, root));
  if (probe) await tryPages(http, sessions, id, probe);
  await http.get(new URL(`deletesession?${query}`, root));
  return sessions;
}
