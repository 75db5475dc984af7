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

const network = [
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
  message('worker', { id, port: v.instance(MessagePort) }),
] as const;

export const NetworkRequest = v.variant('type', network);

export const FrameMessage = v.variant('type', [
  ...network,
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
  message('open', { frame, name: text, features: text }),
  message('close', { frame }),
  message('loaded', { html: v.optional(text) }),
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
  message('broadcast', { name: text, data: v.unknown() }),
  message('reply', { id, ok: v.boolean(), value: v.unknown() }),
  message('rewrote', { kind: v.picklist(['html', 'css', 'js']), url: text, ms: v.number() }),
  message('problem', { kind: v.picklist(['error', 'rejection', 'hook']), message: text }),
]);

export type NetworkRequest = v.InferOutput<typeof NetworkRequest>;
export type FrameMessage = v.InferOutput<typeof FrameMessage>;
export type FetchMessage = Extract<FrameMessage, { type: 'fetch' }>;
export type NavigateMessage = Extract<FrameMessage, { type: 'navigate' }>;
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

export type Question = { ask: 'evaluate'; js: string } | { ask: 'favicon' } | { ask: 'alive' };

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
  | { type: 'traverse'; delta: number }
  | { type: 'frame-awaited'; frame: string }
  /** `page` is there only for a frame of the same origin. */
  | { type: 'frame-loaded'; frame: string; page?: { url: string; html: string } }
  /** `url` is there only for a popup of the same origin. */
  | { type: 'popup'; frame: string; url?: string; closed: boolean }
  | { type: 'posted'; frame: string; origin: string; data: unknown; transfer: Transferable[] }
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

/** Another frame. `url` and `named`, the frames in it by name, are there only for one of the same origin. */
export interface Relative {
  frame: string;
  origin: string;
  url?: string;
  named?: Map<string, string>;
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
