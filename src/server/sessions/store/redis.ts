// proxyctl:session:<name>   a hash of each part's text and `<part>.revision`
// proxyctl:sessions         a hash of name -> client
// proxyctl:clients          a hash of client -> its number of sessions
// proxyctl:damaged:…        what was set aside
import { RedisConnection } from './redis-connection.js';
import type { Part, Quota, Store, Stored } from './types.js';

const PREFIX = 'proxyctl:';

// In each script KEYS are the session, the index, the counts and a place for damage; ARGV[1] is the name.
const CREATE = `
local total, perClient = tonumber(ARGV[4]), tonumber(ARGV[5])
if total > 0 and redis.call('HLEN', KEYS[2]) >= total then return 'total' end
if perClient > 0 and tonumber(redis.call('HGET', KEYS[3], ARGV[2]) or 0) >= perClient then return 'perClient' end
redis.call('HSET', KEYS[1], 'session', ARGV[3], 'session.revision', 1)
redis.call('HSET', KEYS[2], ARGV[1], ARGV[2])
redis.call('HINCRBY', KEYS[3], ARGV[2], 1)`;

const READ = `
if redis.call('EXISTS', KEYS[1]) == 0 then return false end
local revision = redis.call('HGET', KEYS[1], ARGV[2] .. '.revision') or '0'
if revision == ARGV[3] then return { revision } end
return { revision, redis.call('HGET', KEYS[1], ARGV[2]) }`;

const WRITE = `
if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
if (redis.call('HGET', KEYS[1], ARGV[2] .. '.revision') or '0') ~= ARGV[3] then return 0 end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[4], ARGV[2] .. '.revision', ARGV[3] + 1)
return 1`;

// Deleting comes first: a script that has begun to write is let through when Redis is out of memory.
const REMOVE = `
local removed = redis.call('DEL', KEYS[1])
local client = redis.call('HGET', KEYS[2], ARGV[1])
if client then
  redis.call('HDEL', KEYS[2], ARGV[1])
  if redis.call('HINCRBY', KEYS[3], client, -1) <= 0 then redis.call('HDEL', KEYS[3], client) end
end
return removed`;

const SET_ASIDE = `
if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
if ARGV[2] ~= 'session' then
  redis.call('HSET', KEYS[4], ARGV[2], redis.call('HGET', KEYS[1], ARGV[2]) or '')
  return redis.call('HDEL', KEYS[1], ARGV[2], ARGV[2] .. '.revision')
end
redis.call('RENAME', KEYS[1], KEYS[4])
${REMOVE}`;

export class RedisStore implements Store {
  readonly #connection: RedisConnection;

  constructor(url: string) {
    this.#connection = new RedisConnection(url, `${PREFIX}heartbeat`);
  }

  async create(name: string, client: string, text: string, quota: Quota): Promise<keyof Quota | undefined> {
    const args = [client, text, quota.total, quota.perClient];
    return (await this.#run<keyof Quota | null>(CREATE, name, args)) ?? undefined;
  }

  async read(name: string, part: Part, known = 0): Promise<Stored | undefined> {
    const found = await this.#run<[string, string?] | null>(READ, name, [part, known]);
    return found ? { revision: Number(found[0]), text: found[1] ?? undefined } : undefined;
  }

  async write(name: string, part: Part, revision: number, text: string): Promise<boolean> {
    return (await this.#run(WRITE, name, [part, revision, text])) === 1;
  }

  async remove(name: string): Promise<boolean> {
    return (await this.#run(REMOVE, name, [])) === 1;
  }

  async setAside(name: string, part: Part): Promise<string> {
    const place = `${PREFIX}damaged:${name}.${part}.${Date.now()}`;
    await this.#run(SET_ASIDE, name, [part], place);
    return place;
  }

  async *names(): AsyncIterable<string> {
    for await (const pairs of this.#scan(['HSCAN', `${PREFIX}sessions`], [])) {
      yield* pairs.filter((_, index) => index % 2 === 0);
    }
  }

  /** The keys of what was set aside. */
  async *damaged(): AsyncIterable<string> {
    for await (const keys of this.#scan(['SCAN'], ['MATCH', `${PREFIX}damaged:*`])) yield* keys;
  }

  close(): void {
    this.#connection.close();
  }

  send<T>(command: string[]): Promise<T> {
    return this.#connection.send(command);
  }

  async *#scan(command: string[], options: string[]): AsyncIterable<string[]> {
    let cursor = '0';
    do {
      const page = await this.send<[string, string[]]>([...command, cursor, ...options, 'COUNT', '500']);
      cursor = page[0];
      yield page[1];
    } while (cursor !== '0');
  }

  #run<T>(script: string, name: string, args: (string | number)[], ...more: string[]): Promise<T> {
    const keys = [`${PREFIX}session:${name}`, `${PREFIX}sessions`, `${PREFIX}clients`, ...more];
    return this.send(['EVAL', script, String(keys.length), ...keys, name, ...args.map(String)]);
  }
}
