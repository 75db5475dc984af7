import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Gate } from './index.js';
import { loginPage } from './login-page.js';
import { sendRefusal, type Refusal } from './refusals.js';
import { COOKIE_NAME, PASS_SECONDS, type Secrets } from './secrets.js';

const FORM = 'application/x-www-form-urlencoded';
const NO_PASSWORD: Refusal = {
  status: 400,
  body: { code: 'BAD_REQUEST', id: 'gate.body', message: 'Send JSON such as {"password":"…"}.' },
};

/** Where to go after logging in: `next` if it is a path of ours, else the front end. */
export function safeNext(next: unknown, base: string): string {
  const here = 'http://here.invalid';
  if (typeof next !== 'string' || !next.startsWith('/') || !URL.canParse(next, here)) return base;
  const { origin, pathname, search, hash } = new URL(next, here);
  const isOurs = origin === here && pathname.startsWith(base) && !pathname.startsWith('//');
  return isOurs ? pathname + search + hash : base;
}

/** It has no Domain, so no site host gets it. Chromium evicts a cookie of high priority last. */
export function loginCookie(secrets: Secrets, base: string, origin: string): string {
  const secure = origin.startsWith('https:') ? '; Secure' : '';
  const attributes = `Path=${base}; Max-Age=${PASS_SECONDS.cookie}; HttpOnly; SameSite=Lax; Priority=High${secure}`;
  return `${COOKIE_NAME}=${secrets.issue('cookie')}; ${attributes}`;
}

function passwordIn(body: unknown, isForm: boolean): unknown {
  if (isForm) return new URLSearchParams(String(body)).get('password');
  try {
    return (JSON.parse(String(body)) as { password?: unknown }).password;
  } catch {
    return undefined;
  }
}

export function registerLogin(app: FastifyInstance, gate: Gate): void {
  const base = gate.config.basePath;
  const guarded = { config: { access: 'same-site' }, bodyLimit: 8192 } as const;
  const nextOf = (request: FastifyRequest): string =>
    safeNext((request.query as { next?: unknown }).next, base);
  // curl -d calls JSON a form.
  const isForm = ({ headers, body }: FastifyRequest): boolean =>
    headers['content-type']?.startsWith(FORM) === true && !String(body).startsWith('{');

  async function check(request: FastifyRequest, reply: FastifyReply): Promise<Refusal | undefined> {
    reply.header('cache-control', 'no-store');
    const password = passwordIn(request.body, isForm(request));
    return typeof password === 'string' ? gate.checkPassword(request.raw, password) : NO_PASSWORD;
  }

  function sendPage(reply: FastifyReply, refusal?: Refusal): FastifyReply {
    return reply
      .code(refusal?.status ?? 200)
      .headers({ 'cache-control': 'no-store', ...refusal?.headers })
      .type('text/html; charset=utf-8')
      .send(loginPage(refusal?.body.message));
  }

  // A scope of its own, so that a host application's body parsers neither help nor hinder.
  void app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', { parseAs: 'string' }, (_request, body, done) => done(null, body));
    // Anyone may post here, and Fastify would wait for the rest of a body for ever.
    scope.addHook('onRequest', async ({ raw }, reply) => {
      const late = (): unknown => raw.complete || raw.destroy();
      const deadline = setTimeout(late, gate.config.limits.connectSeconds * 1000).unref();
      reply.raw.once('close', () => clearTimeout(deadline));
    });

    scope.get(`${base}proxyctl/login`, { config: { access: 'open' } }, (request, reply) =>
      gate.secrets && !gate.hasLogin(request.raw) ? sendPage(reply) : reply.redirect(nextOf(request)),
    );

    scope.post(`${base}proxyctl/login`, guarded, async (request, reply) => {
      const refusal = await check(request, reply);
      if (refusal) return isForm(request) ? sendPage(reply, refusal) : sendRefusal(reply, refusal);
      if (gate.secrets) {
        const origin = request.headers.origin ?? gate.origins.publicOrigin(request.raw);
        reply.header('set-cookie', loginCookie(gate.secrets, base, origin));
      }
      return isForm(request) ? reply.redirect(nextOf(request), 303) : { ok: true };
    });

    scope.route({
      ...guarded,
      method: ['POST', 'OPTIONS'],
      url: `${base}proxyctl/token`,
      handler: async (request, reply) => {
        const refusal = await check(request, reply);
        if (refusal) return sendRefusal(reply, refusal);
        return { token: gate.secrets?.issue('token') ?? '', expiresIn: PASS_SECONDS.token };
      },
    });
  });
}
