// The front end's move from `localhost` to its name under it. That is another site to the browser, so the login
// and what the front end has stored come along in a form. The server keeps none of it.
import type { FastifyInstance } from 'fastify';
import { isLoopbackName, MOVE_KEY, sitesHostFor } from '../../protocol/sites.js';
import type { Context } from '../context.js';
import { sendRefusal } from '../gate/index.js';
import { loginCookie, safeNext } from '../gate/login.js';
import { REFUSALS } from '../gate/refusals.js';

const MAX_BYTES = 32 * 1024 * 1024;

const inScript = (text: string): string => JSON.stringify(text).replaceAll('<', '\\u003c');

export function registerMove(app: FastifyInstance, { config, gate }: Context): void {
  const base = config.basePath;
  const url = `${base}proxyctl/move`;

  /** Only from this very server, under another of its loopback names. */
  function isOwnMove(origin: string | undefined, host: string): boolean {
    if (!origin || !URL.canParse(origin) || !URL.canParse(`http://${host}`)) return false;
    const from = new URL(origin);
    const to = new URL(`${from.protocol}//${host}`);
    // The way back is for clearing data.
    const isTwin = (old: URL, { hostname }: URL): boolean =>
      isLoopbackName(old.hostname) && hostname === sitesHostFor(old.hostname, config.sitesHost);
    return (
      !gate.origins.sites.above(origin) && from.port === to.port && (isTwin(from, to) || isTwin(to, from))
    );
  }

  void app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', { parseAs: 'string' }, (_request, body, done) => done(null, body));

    scope.get(url, ({ raw }, reply) =>
      reply
        .header('cache-control', 'no-store')
        .send({ pass: gate.hasLogin(raw) ? gate.secrets?.issue('move') : '' }),
    );

    scope.post(url, {
      config: { access: 'open' },
      bodyLimit: MAX_BYTES,
      onRequest: async ({ raw, headers, query }, reply) => {
        if (!isOwnMove(headers.origin, gate.origins.host(raw))) return sendRefusal(reply, REFUSALS.origin);
        const { pass } = query as { pass?: unknown };
        if (!gate.secrets) return undefined;
        if (!gate.secrets.honours('move', String(pass))) return sendRefusal(reply, REFUSALS.login);
        reply.header('set-cookie', loginCookie(gate.secrets, base, headers.origin!));
        return undefined;
      },
      handler: ({ body }, reply) => {
        const form = new URLSearchParams(String(body));
        const store = `try{sessionStorage.setItem('${MOVE_KEY}',${inScript(form.get('data') ?? '')})}catch{}`;
        return reply.header('cache-control', 'no-store').type('text/html; charset=utf-8')
          .send(`<!doctype html><title>Opening…</title><link rel="icon" href="data:,"><script>${store}
location.replace(${inScript(safeNext(form.get('next'), base))})</script>`);
      },
    });
  });
}
