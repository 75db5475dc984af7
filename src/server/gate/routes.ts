import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Egress } from '../egress/index.js';
import type { Access, Gate } from './index.js';
import { registerLogin } from './login.js';
import { limitRefusal, sendRefusal } from './refusals.js';

/** Lets a page of `allowedOrigins` read the response. Set on the raw response, so that it holds for hijacked replies. */
function allowReading(request: FastifyRequest, { raw }: FastifyReply): void {
  raw.setHeader('access-control-allow-origin', request.headers.origin!);
  raw.setHeader('access-control-expose-headers', '*');
}

function sendPreflight({ headers }: FastifyRequest, reply: FastifyReply): FastifyReply {
  return reply
    .code(204)
    .headers({
      'access-control-allow-methods': headers['access-control-request-method'],
      // Echoed, because "*" does not cover Authorization.
      'access-control-allow-headers': headers['access-control-request-headers'] ?? '*',
      'access-control-max-age': '7200',
    })
    .send();
}

/** A person opening a page. In another site's frame no cookie would stick; the page asks for a token there. */
function opensPage({ method, headers }: FastifyRequest): boolean {
  if (headers['sec-fetch-dest'] === 'iframe' && headers['sec-fetch-site'] === 'cross-site') return false;
  return method === 'GET' && (headers.accept?.includes('text/html') ?? false);
}

/** For a page of the front end: redirects a visitor who has yet to log in, and says whether it did. */
export async function sendToLogin(
  gate: Gate,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<boolean> {
  const { raw } = request;
  if (!gate.secrets || !opensPage(request) || gate.hasLogin(raw)) return false;
  if (raw.headers.authorization !== undefined && (await gate.check(raw)) === undefined) return false;
  const login = `${gate.config.basePath}proxyctl/login?next=${encodeURIComponent(request.url)}`;
  reply.header('cache-control', 'no-store').redirect(login);
  return true;
}

/** Adds the gate's hooks and routes. Called before any other route is added. */
export function registerGate(app: FastifyInstance, gate: Gate, egress: Egress): void {
  const { basePath: base, allowedOrigins } = gate.config;
  const alwaysOpen = new Set([`${base}*`, `${base}healthz`]);
  const framing = Object.entries(gate.origins.framingHeaders);

  gate.onPort = (port) => egress.ownPorts.add(port);
  app.addHook('onClose', async () => egress.close());
  app.addHook('onRequest', async (request, reply) => {
    for (const [name, value] of framing) reply.raw.setHeader(name, value);
    // In Chromium the front end so gets a process apart from the site hosts, which a busy site cannot freeze.
    if (request.headers['sec-fetch-mode'] === 'navigate') reply.raw.setHeader('origin-agent-cluster', '?1');
    if (allowedOrigins.length > 0) {
      reply.raw.setHeader('vary', 'origin');
      if (gate.origins.sender(request.raw) === 'allowed') allowReading(request, reply);
    }
    const { config, url } = request.routeOptions;
    const access: Access = config.access ?? (url === undefined || alwaysOpen.has(url) ? 'open' : 'gated');
    const isPreflight =
      access !== 'open' && request.method === 'OPTIONS' && 'access-control-request-method' in request.headers;
    const refusal = await gate.check(request.raw, isPreflight ? 'same-site' : access);
    if (refusal) return sendRefusal(reply, refusal);
    if (isPreflight) return sendPreflight(request, reply);
    return undefined;
  });

  app.route<{ Querystring: { host?: unknown; port?: unknown } }>({
    method: ['GET', 'OPTIONS'],
    url: `${base}proxyctl/explain`,
    handler: ({ raw, query }, reply) => {
      // It costs a look-up, as a stream does.
      const limit = gate.limits.client(gate.origins.clientAddress(raw)).dial();
      if (limit) return sendRefusal(reply, limitRefusal(limit));
      reply.header('cache-control', 'no-store');
      return egress.explain(String(query.host ?? ''), Number(query.port || 443));
    },
  });
  registerLogin(app, gate);
}
