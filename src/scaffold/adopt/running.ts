// --old-url: asks the old server, which its owner has started, for what its source did not tell.
import { messageOf, UserError } from '../../errors.js';
import type { Plan } from './plan.js';

const TIMEOUT = 10_000;

interface Reply {
  status: number;
  headers: Headers;
  body: Buffer;
}

export class RunningSite {
  readonly #asked = new Set<string>();

  private constructor(
    private readonly plan: Plan,
    private readonly root: URL,
    /** What it sends for a path that it does not have. */
    private readonly fallback: Reply,
  ) {}

  static async #get(root: URL, path: string): Promise<Reply> {
    const url = new URL(`.${path.split('/').map(encodeURIComponent).join('/')}`, root);
    const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT) });
    return {
      status: response.status,
      headers: response.headers,
      body: Buffer.from(await response.arrayBuffer()),
    };
  }

  static async open(plan: Plan, given: string): Promise<RunningSite> {
    const root = URL.parse(
      given
        .trim()
        .replace(/^(?!\w+:\/\/)/, 'http://')
        .replace(/\/?$/, '/'),
    );
    if (!root || !/^https?:$/.test(root.protocol))
      throw new UserError(
        `--old-url: ${given} is not an http(s) URL.`,
        'Give one such as http://localhost:3000.',
        2,
      );
    const [first, fallback] = await Promise.all(
      ['/', '/proxyctl-no-such-page'].map((path) => RunningSite.#get(root, path)),
    ).catch((error: Error) => {
      throw new UserError(
        `--old-url: cannot reach ${root.host}: ${messageOf(error.cause ?? error)}.`,
        'Start the old server first.',
        2,
      );
    });
    if (first!.status >= 400)
      throw new UserError(
        `--old-url: ${root.host} responds with ${first!.status}.`,
        'Give its first page, with any login turned off.',
        2,
      );
    plan.crossOriginIsolated ||= /require-corp|credentialless/.test(
      first!.headers.get('cross-origin-embedder-policy') ?? '',
    );
    const site = new RunningSite(plan, root, fallback!);
    if (fallback!.status === 404) plan.notFound ??= site.#fileWith(fallback!.body);
    return site;
  }

  #fileWith(body: Buffer): string | undefined {
    return body.length > 0
      ? [...this.plan.files.keys()].find((file) => this.plan.bytes(file)?.equals(body))
      : undefined;
  }

  /** Gives a path what the old server gives it: a route, a redirect or a copy. */
  async follow(path: string): Promise<void> {
    const { plan, root, fallback } = this;
    if (this.#asked.has(path)) return;
    this.#asked.add(path);
    const reply = await RunningSite.#get(root, path).catch(() => undefined);
    if (!reply || reply.status >= 400) return;
    const location = reply.headers.get('location');
    if (location) {
      if (location !== fallback.headers.get('location'))
        plan.redirect(path, location.replace(root.href, '/'));
      return;
    }
    const isPage = /html/.test(reply.headers.get('content-type') ?? '');
    const isFileName = /\.(?!html?$)\w+$/.test(path);
    if (isFileName && reply.body.equals(fallback.body)) return;
    const same = this.#fileWith(reply.body);
    if (same !== undefined) return plan.route(path, same);
    // What has no file's name and is no page is an API, whose responses change.
    if (!isFileName && !isPage) return;
    const copy = /\.\w+$/.test(path) ? path : `${path.replace(/\/$/, '/index')}.html`;
    if (plan.files.has(copy.slice(1)) || !plan.generate(copy, reply.body)) return;
    plan.route(path, copy.slice(1));
    plan.notes.push(`public${copy} is a copy of what the old server sent at ${path}`);
  }
}
