// The server's copy of each site's localStorage.
import type { FastifyInstance } from 'fastify';
import { STORAGE_PATH } from '../../protocol/session-page.js';
import type { Context } from '../context.js';
import { ApiError, queryOf } from './api.js';
import type { Sessions } from './sessions.js';
import type { OriginStorage } from './store/format.js';
import { checkAddress } from './visit.js';

type Body = Record<string, unknown>;
/** Gives the answer, and what to store for the origin if that changes. */
type Operation = (
  body: Body,
  stored?: OriginStorage,
) => [answer: object, next?: Omit<OriginStorage, 'origin'>];

const bad = (message: string): ApiError => new ApiError(400, message);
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

function sizeOf(origins: OriginStorage[]): number {
  return Buffer.byteLength(JSON.stringify(origins));
}

export function registerLocalStorage(app: FastifyInstance, context: Context, sessions: Sessions): void {
  const { basePath, sessions: settings } = context.config;
  // sendBeacon calls its JSON text/plain.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string' }, (_request, text, done) => done(null, text));
  const options = { config: { access: 'same-site' as const }, bodyLimit: settings.maxStorageBytes * 2 };

  for (const [path, operation] of Object.entries({ syncLocalStorage: sync, [STORAGE_PATH]: patch })) {
    app.post(basePath + path, options, async (request) => {
      if (settings.disableLocalStorageSync) throw new ApiError(404, 'server disabled localStorage sync');
      const { sessionId = '', origin } = queryOf(request.raw);
      const session = await sessions.get(sessionId, 'session');
      if (!session?.usedAt) throw bad('Invalid session id');
      checkAddress(context, request.raw, session);
      if (!origin) throw bad('Invalid origin');
      let body: Body;
      try {
        body = JSON.parse(request.body as string) ?? {};
      } catch {
        throw bad('bad client body');
      }

      let answer: object = {};
      const storage = await sessions.update(sessionId, 'storage', (state) => {
        const [result, next] = operation(
          body,
          state.origins.find((one) => one.origin === origin),
        );
        answer = result;
        if (!next) return state;
        const origins = [...state.origins.filter((one) => one.origin !== origin), { origin, ...next }];
        const size = sizeOf(origins);
        if (size > settings.maxStorageBytes && size > sizeOf(state.origins)) {
          throw new ApiError(413, "The session's localStorage is full (sessions.maxStorageBytes)");
        }
        return { ...state, origins };
      });
      if (!storage) throw bad('Invalid session id');
      return JSON.stringify(answer);
    });
  }
}
