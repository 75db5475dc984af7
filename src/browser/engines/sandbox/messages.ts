// What crosses between the host and a frame. The host believes only what these schemas let through.
import * as v from 'valibot';

const id = v.pipe(v.number(), v.safeInteger());
const text = v.string();
/** Names a browsing context: the top one, or a nested frame by the secret that its parent made up. */
const frame = v.pipe(text, v.maxLength(64));
const url = v.pipe(
  text,
  v.maxLength(2 ** 21),
  v.check((value) => URL.canParse(value)),
);
const bytes = v.instance(ArrayBuffer);
const referrerPolicy = v.optional(text);
const position = v.tuple([v.number(), v.number()]);
const message = <const T extends string, const E extends v.ObjectEntries>(type: T, entries: E) =>
  v.object({ type: v.literal(type), ...entries });

const network = [
  message('fetch', {
    id,
    url,
    method: v.pipe(text, v.regex(/^(?!(?:CONNECT|TRAC[EK])$)[\w!#$%&'*+.^`|~-]+$/i)),
    headers: v.array(v.tuple([text, text])),
    body: v.nullable(bytes),
    mode: v.picklist(['cors', 'no-cors', 'same-origin']),
    credentials: v.picklist(['omit', 'same-origin', 'include']),
    redirect: v.picklist(['follow', 'error', 'manual']),
    destination: v.picklist(['empty', 'script', 'style', 'image', 'font', 'video', 'track', 'worker']),
    keepalive: v.boolean(),
    referrerPolicy,
  }),
  message('read', { id, bytes: id }),
  message('abort', { id }),
  message('socket', { id, url, protocols: v.array(v.pipe(text, v.regex(/^[\w!#$%&'*+.^`|~-]+$/))) }),
  message('send', { id, data: v.union([text, bytes]) }),
  message('hang-up', { id, code: v.optional(id), reason: v.pipe(text, v.maxBytes(123)) }),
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
    /** The content, for an address that only the frame can read. Never for the top frame. */
    html: v.optional(text),
  }),
  message('history', { url, how: v.picklist(['push', 'replace']), state: v.unknown() }),
  message('scrolled', { position: v.optional(position) }),
  message('go', { delta: id }),
  message('title', { title: text }),
  message('loaded', { html: v.optional(text) }),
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
  message('answer', { id, ok: v.boolean(), value: v.unknown() }),
  message('rewrote', { kind: v.picklist(['html', 'css', 'js']), url: text, ms: v.number() }),
  message('problem', { kind: v.picklist(['error', 'rejection', 'hook']), message: text }),
]);

export type NetworkRequest = v.InferOutput<typeof NetworkRequest>;
export type FrameMessage = v.InferOutput<typeof FrameMessage>;
export type FetchMessage = Extract<FrameMessage, { type: 'fetch' }>;
export type NavigateMessage = Extract<FrameMessage, { type: 'navigate' }>;
export type Position = v.InferOutput<typeof position>;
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
  visible: { name: string; value: string; domain: string; path: string }[];
  /** The names that a script may not overwrite. */
  locked: string[];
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
  | { type: 'posted'; frame: string; origin: string; data: unknown; transfer: Transferable[] }
  | { type: 'broadcast'; name: string; data: unknown }
  | { type: 'question'; id: number; question: Question };

export interface WorkerStart {
  runtime: string;
  url: string;
  origin: string;
  module: boolean;
  shared: boolean;
  /** The script, when its address is a blob of the page's. */
  blob?: Blob;
}

/** What a document gets back on a reload or a return. */
export interface Memory {
  state?: unknown;
  scroll?: Position;
}

/** The first message to a frame. The document's bytes follow, as the body of request 0. */
export interface PageStart extends Memory {
  runtime: string;
  frame: string;
  name: string;
  url: string;
  /** What relative addresses resolve against in a document that has no address of its own. */
  base?: string;
  origin: string;
  referrer: string;
  referrerPolicy?: string;
  contentType: string;
  refresh?: string;
  allowJs: boolean;
  /** From the parent to the top. `url` and `named`, the frames in it by name, are only for those of the same origin. */
  ancestors: { frame: string; origin: string; url?: string; named?: Map<string, string> }[];
  cookies: CookieView;
  storage: Record<AreaName, [string, string][]>;
}
