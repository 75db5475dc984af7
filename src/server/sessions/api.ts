// Rammerhead's routes for managing sessions. Parameters, status codes and bodies are its own.
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { CLEAR_PATH, ORIGIN_HEADER } from '../../protocol/session-page.js';
import type { Context } from '../context.js';
import type { Access } from '../gate/index.js';
import { clientKey } from '../limits/index.js';
import { oncePerMinute } from '../limits/rate.js';
import { checkAccess, isLocked } from './access.js';
import { originsOf, portOf } from './origins.js';
import { newDictionary, type Sessions } from './sessions.js';

/** Answered as plain text by the routes' error handler. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export type Query = Record<string, string | undefined>;

/** The last value of each parameter. */
export function queryOf({ url = '' }: IncomingMessage): Query {
  return Object.fromEntries(new URLSearchParams(url.slice((url + '?').indexOf('?'))));
}

const QUOTAS = {
  total: [503, 'maxSessions', 'The server has as many sessions as it allows. Try again later.'],
  perClient: [
    429,
    'maxSessionsPerClient',
    'Your address has as many sessions as the server allows. Delete one.',
  ],
} as const;

function parseHttpProxy(text: string | undefined): string | null {
  if (!text) return null;
  const proxy = text.trim().replace(/^http:\/\/|\/$/gi, '');
  if (proxy.length <= 1024 && /^[^\s/\\?#]+$/.test(proxy) && URL.canParse(`http://${proxy}`)) return proxy;
  throw new ApiError(400, 'httpProxy must be host:port or user:password@host:port, of an HTTP proxy');
}

export function registerApi(
  app: FastifyInstance,
  context: Context,
  sessions: Sessions,
  mainPort: () => number | undefined,
): void {
  const { config, gate, log, stats } = context;
  const isNews = oncePerMinute();

  type Handler = (query: Query, request: IncomingMessage) => string | Promise<string>;
  function route(path: string, access: Access, handler: Handler): void {
    // A HEAD, as a link checker sends, must not make or delete a session.
    const options = { config: { access }, exposeHeadRoute: access === 'open' };
    app.get(config.basePath + path, options, async ({ raw }, reply) => {
      reply.header(ORIGIN_HEADER, originsOf(context, raw, mainPort()).origin);
      return handler(queryOf(raw), raw);
    });
  }

  /** The gate's cookie or a Bearer header may stand in for `pwd`. */
  async function requirePassword({ pwd }: Query, request: IncomingMessage): Promise<void> {
    const refusal = await (pwd ? gate.checkPassword(request, pwd) : gate.check(request));
    if (refusal?.status === 429) throw new ApiError(429, refusal.body.message);
    if (refusal) throw new ApiError(403, 'bad password');
  }

  function guarded(path: string, handler: Handler): void {
    route(path, 'same-site', async (query, request) => {
      await requirePassword(query, request);
      return handler(query, request);
    });
  }

  route('needpassword', 'open', () => String(config.password !== undefined));
  route('mainport', 'open', (_, request) => String(portOf(originsOf(context, request, mainPort()).main)));

  guarded('newsession', async (_, request) => {
    const address = gate.origins.clientAddress(request);
    const made = await sessions.create(address, clientKey(address));
    if ('id' in made) return made.id;
    const [status, setting, message] = QUOTAS[made.limit];
    stats.refused(`sessions.${setting}`);
    if (isNews(setting)) log.warn('A client reached a limit', { limit: `sessions.${setting}` });
    throw new ApiError(status, `${message} (sessions.${setting})`);
  });

  guarded('editsession', async ({ id = '', httpProxy, enableShuffling }) => {
    const dictionary = newDictionary();
    const edited = await sessions.update(id, 'session', (session) => ({
      ...session,
      usedAt: Date.now(),
      httpProxy: parseHttpProxy(httpProxy),
      ...(enableShuffling === '1' && { dictionary: session.dictionary ?? dictionary }),
      ...(enableShuffling === '0' && { dictionary: null }),
    }));
    if (!edited) throw new ApiError(400, 'not found');
    if (isLocked(context, edited)) await sessions.unlock(id);
    return 'Success';
  });

  guarded('deletesession', async ({ id = '' }) => ((await sessions.delete(id)) ? 'Success' : 'not found'));

  route('sessionexists', 'open', async ({ id }) => {
    if (!id) throw new ApiError(400, 'Must specify id parameter');
    return (await sessions.get(id, 'session')) ? 'exists' : 'not found';
  });

  route('api/shuffleDict', 'open', async (query, request) => {
    const { id = '' } = query;
    const session = await sessions.get(id, 'session');
    if (!session?.usedAt) throw new ApiError(400, 'Invalid session id');
    if (isLocked(context, session)) {
      await requirePassword(query, request);
      await sessions.unlock(id);
    }
    return JSON.stringify(session.dictionary);
  });

  // Ours. The id is enough, as it is to overwrite the same data.
  app.post(config.basePath + CLEAR_PATH, { config: { access: 'same-site' } }, async ({ raw }) => {
    const { id = '' } = queryOf(raw);
    const session = await sessions.get(id, 'session');
    if (!session) return 'not found';
    await checkAccess(context, sessions, raw, id, session);
    await sessions.clear(id);
    return 'Success';
  });
}
