// What crosses between the host and a frame. The host believes only what these schemas let through.
import * as v from 'valibot';
import type { Cookie, CookieContext } from '../../../web/cookies.js';
import { MAX_RESTARTS, UNSUPPORTED, type Unsupported } from './limits.js';

const id = v.pipe(v.number(), v.safeInteger());
const text = v.string();
/** Names a browsing context: the top one, or another by the secret that its parent or opener made up. */
const frame = v.pipe(text, v.maxLength(64));
const url = v.pipe(
  text,
  v.maxLength(2 ** 21),
  v.check((value) => URL.canParse(value)),
);
const bytes = v.instance(ArrayBuffer);
const headers = v.array(v.tuple([text, text]));
const referrerPolicy = v.optional(text);
/** A script for `importScripts`, or a response for a synchronous XHR. */
const needed = v.object({ url, destination: v.picklist(['script', '']), headers: v.optional(headers) });
const position = v.tuple([v.number(), v.number()]);
const message = <const T extends string, const E extends v.ObjectEntries>(type: T, entries: E) =>
  v.object({ type: v.literal(type), ...entries });

/** What a worker may ask too. */
const services = [
  message('fetch', {
    id,
    url,
    method: v.pipe(text, v.regex(/^(?!(?:CONNECT|TRAC[EK])$)[\w!#$%&'*+.^`|~-]+$/i)),
    headers,
    body: v.nullable(bytes),
    mode: v.picklist(['cors', 'no-cors', 'same-origin']),
    credentials: v.picklist(['omit', 'same-origin', 'include']),
    redirect: v.picklist(['follow', 'error', 'manual']),
    destination: v.picklist(['', 'script', 'style', 'image', 'font', 'audio', 'video', 'track', 'worker']),
    keepalive: v.boolean(),
    referrer: v.optional(url),
    referrerPolicy,
  }),
  message('read', { id, bytes: id }),
  message('abort', { id }),
  message('socket', { id, url, protocols: v.array(v.pipe(text, v.regex(/^[\w!#$%&'*+.^`|~-]+$/))) }),
  message('send', { id, data: v.union([text, bytes]) }),
  message('hang-up', { id, code: v.optional(id), reason: v.pipe(text, v.maxBytes(123)) }),
  message('unsupported', { feature: v.picklist(Object.keys(UNSUPPORTED) as Unsupported[]) }),
  message('databases', {}),
  message('database', {
    name: text,
    /** A new schema replaces the whole database, and null deletes it. */
    schema: v.optional(v.unknown()),
    /** The records that now lie between two keys, or in the whole store. */
    ranges: v.array(
      v.object({
        store: text,
        bounds: v.optional(v.tuple([v.unknown(), v.unknown()])),
        records: v.array(v.object({ key: v.unknown(), value: v.unknown() })),
      }),
    ),
  }),
  message('worker', { id, port: v.instance(MessagePort) }),
] as const;

export const ServiceRequest = v.variant('type', services);

export const FrameMessage = v.variant('type', [
  ...services,
  message('navigate', {
    frame,
    url,
    replace: v.boolean(),
    referrerPolicy,
    form: v.optional(v.object({ enctype: v.pipe(text, v.regex(/^[ -~]*$/)), body: bytes })),
    /** The document, for a URL that only the frame can read. Never for the top frame. */
    content: v.optional(v.union([text, v.instance(Blob)])),
    download: v.optional(text),
  }),
  message('history', { url, how: v.picklist(['push', 'replace']), state: v.unknown() }),
  message('scrolled', { position: v.optional(position) }),
  message('go', { delta: id }),
  message('title', { title: text }),
  message('name', { name: text }),
  message('encoding', { encoding: v.pipe(text, v.maxLength(32)) }),
  message('open', { frame, name: text, features: text, hasOpener: v.boolean() }),
  message('close', { frame }),
  message('loaded', { page: v.optional(v.object({ html: text, functions: v.array(text) })) }),
  message('restart', {
    content: v.instance(Blob),
    needed: v.pipe(v.array(needed), v.maxLength(MAX_RESTARTS)),
  }),
  message('gone', {}),
  message('cookie', { text }),
  message('storage', {
    area: v.picklist(['local', 'session']),
    key: v.nullable(text),
    value: v.nullable(text),
  }),
  message('download', { filename: text, url, blob: v.instance(Blob) }),
  message('frame', { frame, name: text, sandbox: v.nullable(text) }),
  message('frame-removed', { frame }),
  message('post', {
    frame,
    targetOrigin: text,
    data: v.unknown(),
    transfer: v.array(v.custom<Transferable>((item) => typeof item === 'object')),
  }),
  message('call', {
    frame,
    name: text,
    args: v.array(v.object({ value: v.optional(v.unknown()), isCaller: v.optional(v.boolean()) })),
  }),
  message('broadcast', { name: text, data: v.unknown() }),
  message('reply', { id, ok: v.boolean(), value: v.unknown() }),
  message('rewrote', { kind: v.picklist(['html', 'css', 'js']), url: text, ms: v.number() }),
  message('problem', { kind: v.picklist(['error', 'rejection', 'hook']), message: text }),
]);

export type ServiceRequest = v.InferOutput<typeof ServiceRequest>;
export type FrameMessage = v.InferOutput<typeof FrameMessage>;
export type FetchMessage = Extract<FrameMessage, { type: 'fetch' }>;
export type NavigateMessage = Extract<FrameMessage, { type: 'navigate' }>;
export type DatabaseChange = Extract<FrameMessage, { type: 'database' }>;
export type Position = v.InferOutput<typeof position>;
export type Needed = v.InferOutput<typeof needed>;
export type AreaName = 'local' | 'session';

export interface Head {
  url: string;
  status: number;
  statusText: string;
  headers: [string, string][];
  redirected: boolean;
  kind: ResponseType;
}

export interface CookieView {
  /** Missing for a document that has no cookies. */
  context: CookieContext | undefined;
  cookies: Cookie[];
}

/** `path` is a database's name for its schema, and the name, store and key for a record. */
export interface SavedRecord {
  path: IDBValidKey[];
  value: unknown;
}

export interface LoadedPage {
  url: string;
  html: string;
  functions: string[];
}

export type Question = { ask: 'evaluate'; js: string } | { ask: 'favicon' | 'alive' | 'functions' };

export type HostMessage =
  | { type: 'head'; id: number; head: Head }
  | { type: 'chunk'; id: number; bytes: Uint8Array<ArrayBuffer> }
  | { type: 'end'; id: number; error?: string }
  | { type: 'opened'; id: number; protocol: string }
  | { type: 'received'; id: number; data: string | ArrayBuffer }
  | { type: 'closed'; id: number; code: number; reason: string }
  /** `writes` counts the frame's own writes that the view includes. */
  | { type: 'cookies'; view: CookieView; writes: number }
  | { type: 'stored'; area: AreaName; key: string | null; value: string | null }
  | { type: 'databases'; records: SavedRecord[] }
  | { type: 'traverse'; delta: number }
  | { type: 'frame-awaited'; frame: string }
  /** `page` is there only for a frame of the same origin. */
  | { type: 'frame-loaded'; frame: string; page?: LoadedPage }
  /** `url` is there only for a popup of the same origin. */
  | { type: 'popup'; frame: string; url?: string; closed: boolean }
  | { type: 'posted'; frame: string; origin: string; data: unknown; transfer: Transferable[] }
  /** `frame` is the caller. */
  | Extract<FrameMessage, { type: 'call' }>
  | { type: 'broadcast'; name: string; data: unknown }
  | { type: 'question'; id: number; question: Question };

export type WorkerSignal =
  { type: 'ready'; mayRestart: boolean } | { type: 'restart'; needed: Needed[] } | { type: 'failed' };

export interface WorkerStart {
  runtime: string;
  url: string;
  origin: string;
  module: boolean;
  shared: boolean;
  /** The script, when its URL is a blob of the page's. */
  blob?: Blob;
  /** What earlier runs of this worker turned out to need at once. */
  needed: Needed[];
}

/** What a document gets back on a reload or a return. */
export interface Memory {
  state?: unknown;
  scroll?: Position;
  /** What earlier runs of this very document turned out to need at once. */
  needed?: Needed[];
}

/** Another frame. All but `frame` and `origin` is there only for one of the same origin. */
export interface Relative {
  frame: string;
  origin: string;
  url?: string;
  name?: string;
  /** The frames in it, by name. */
  named?: Map<string, string>;
  /** The names of the global functions that its page has defined. */
  functions?: string[];
}

/** The first message to a frame. The document's bytes follow, as the body of request 0. */
export interface PageStart extends Memory {
  runtime: string;
  frame: string;
  name: string;
  url: string;
  /** What relative URLs resolve against in a document that has no URL of its own. */
  base?: string;
  origin: string;
  referrer: string;
  referrerPolicy?: string;
  contentType: string;
  refresh?: string;
  allowJs: boolean;
  /** From the parent to the top. */
  ancestors: Relative[];
  opener?: Relative;
  parentEncoding?: string;
  cookies: CookieView;
  storage: Record<AreaName, [string, string][]>;
}
