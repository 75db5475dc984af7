// The server's copy of each site's localStorage.
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { STORAGE_PATH } from '../../protocol/session-page.js';
import type { Context } from '../context.js';
import { clientKey } from '../limits/index.js';
import { checkAccess } from './access.js';
import { ApiError, queryOf } from './api.js';
import { readAll } from './body.js';
import type { Budget, Lease } from './budget.js';
import type { Sessions } from './sessions.js';
import type { OriginStorage } from './store/format.js';

/** In one session. Every change walks them all. */
const MAX_KEYS = 50_000;
const UPLOAD_MS = 120_000;
const [QUOTE, BACKSLASH, ...OPENS_VALUE] = Buffer.from('"\\,[{');

type Body = Record<string, unknown>;
/** Gives the reply, and what to store for the origin if that changes. */
type Operation = (
  body: Body,
  stored?: OriginStorage,
) => [reply: object, next?: Omit<OriginStorage, 'origin'>];

const bad = (message: string): ApiError => new ApiError(400, message);
const full = (limit = 'sessions.maxStorageBytes'): ApiError =>
  new ApiError(413, `The session's localStorage is full (${limit})`);
const snapshot = ({ timestamp, items }: Omit<OriginStorage, 'origin'>): object => ({
  timestamp,
  data: Object.fromEntries(items),
});

function entriesOf(
  value: unknown,
  name: string,
  isValid: (item: unknown) => boolean,
  kind: string,
): [string, string][] {
  if (!value || typeof value !== 'object') throw bad(`${name} must be an object`);
  if (!Object.values(value).every(isValid)) throw bad(`${name}[prop] must be ${kind}`);
  return Object.entries(value);
}

const isString = (item: unknown): boolean => typeof item === 'string';

/** Rammerhead's `/syncLocalStorage`. */
const sync: Operation = (body, stored) => {
  const now = Date.now();
  if (body.type === 'update') {
    if (!stored) throw bad('must perform sync first on a new origin');
    const changes = entriesOf(
      body.updateData,
      'updateData',
      (item) => isString(item) && item !== '',
      'a non-empty string',
    );
    return [{ timestamp: now }, { timestamp: now, items: [...new Map([...stored.items, ...changes])] }];
  }
  if (body.type !== 'sync') throw bad(`unknown type ${typeof body.type === 'object' ? 'object' : body.type}`);
  const empty = { timestamp: now, items: [] };
  if (body.fetch) return stored ? [snapshot(stored)] : [snapshot(empty), empty];

  const timestamp = typeof body.timestamp === 'object' ? NaN : parseInt(String(body.timestamp));
  if (!Number.isFinite(timestamp)) throw bad('must specify valid timestamp');
  if (timestamp > now) throw bad('cannot specify timestamp in the future');
  const items = entriesOf(body.data, 'data', isString, 'a string');
  if (stored && stored.timestamp > timestamp) return [snapshot(stored)];
  return [{}, { timestamp: stored ? timestamp : now, items }];
};

/** What our own client sends, since `update` can neither remove a key nor empty it. */
const patch: Operation = (body, stored) => {
  const changes = entriesOf(
    body.changes,
    'changes',
    (item) => item === null || isString(item),
    'a string or null',
  );
  const items = [...new Map([...(stored?.items ?? []), ...changes])].filter(([, value]) => value !== null);
  const previous = stored?.timestamp ?? 0;
  const timestamp = Math.max(Date.now(), previous + 1);
  return [
    { timestamp, previous },
    { timestamp, items },
  ];
};

function keysOf(origins: OriginStorage[]): number {
  return origins.reduce((sum, { items }) => sum + 1 + items.length, 0);
}

function sizeOf(origins: OriginStorage[]): number {
  return Buffer.byteLength(JSON.stringify(origins));
}

/** Parsing costs by the value, so ten megabytes of `[{},{},…]` would stall every other request. */
function hasTooManyValues(json: Buffer): boolean {
  let values = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) inString = !inString;
    else if (inString) at += Number(byte === BACKSLASH);
    else if (OPENS_VALUE.includes(byte!) && ++values > MAX_KEYS + 10) return true;
  }
  return false;
}

async function readJson(request: IncomingMessage, maxBytes: number, lease: Lease): Promise<Body> {
  if (Number(request.headers['content-length']) > maxBytes) throw full();
  const deadline = setTimeout(() => request.destroy(), UPLOAD_MS);
  const json = await readAll(request, lease, maxBytes, full).finally(() => clearTimeout(deadline));
  if (hasTooManyValues(json)) throw full(`more than ${MAX_KEYS} keys`);
  try {
    return JSON.parse(json.toString()) ?? {};
  } catch {
    throw bad('bad client body');
  }
}

export function registerLocalStorage(
  app: FastifyInstance,
  context: Context,
  sessions: Sessions,
  budget: Budget,
): void {
  const { basePath, sessions: settings } = context.config;
  // The body stays unread until the caller is known. Its type is no guide: sendBeacon calls its JSON text/plain.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));

  async function apply(operation: Operation, body: Body, id: string, origin: string): Promise<object> {
    let reply: object = {};
    const storage = await sessions.update(id, 'storage', (state) => {
      const [result, next] = operation(
        body,
        state.origins.find((one) => one.origin === origin),
      );
      reply = result;
      if (!next) return state;
      const origins = [...state.origins.filter((one) => one.origin !== origin), { origin, ...next }];
      const passes = (measure: typeof sizeOf, limit: number): boolean => {
        const amount = measure(origins);
        return amount > limit && amount > measure(state.origins);
      };
      if (passes(keysOf, MAX_KEYS)) throw full(`more than ${MAX_KEYS} keys`);
      if (passes(sizeOf, settings.maxStorageBytes)) throw full();
      return { ...state, origins };
    });
    if (!storage) throw bad('Invalid session id');
    return reply;
  }

  for (const [path, operation] of Object.entries({ syncLocalStorage: sync, [STORAGE_PATH]: patch })) {
    app.post(basePath + path, { config: { access: 'same-site' } }, async ({ raw }, reply) => {
      if (settings.disableLocalStorageSync) throw new ApiError(404, 'server disabled localStorage sync');
      const { sessionId = '', origin } = queryOf(raw);
      const session = await sessions.get(sessionId, 'session');
      if (!session?.usedAt) throw bad('Invalid session id');
      await checkAccess(context, sessions, raw, sessionId, session);
      if (!origin) throw bad('Invalid origin');

      context.gate.limits.pending.release(raw.socket);
      const lease = budget.lease(clientKey(context.gate.origins.clientAddress(raw)), () =>
        reply.raw.destroy(),
      );
      finished(reply.raw, lease.release);
      const body = await readJson(raw, settings.maxStorageBytes * 2, lease);
      const text = JSON.stringify(await apply(operation, body, sessionId, origin));
      lease.resize(text.length);
      return text;
    });
  }
}
