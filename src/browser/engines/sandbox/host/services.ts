import { proxiedSocket } from '../../../network/websocket.js';
import * as v from 'valibot';
import type { Socket } from '../../../transports/types.js';
import type { EngineHost } from '../../types.js';
import { READ_AHEAD, type Unsupported } from '../limits.js';
import { ServiceRequest, type DatabaseChange, type FetchMessage, type HostMessage } from '../messages.js';
import { changeDatabase, readDatabases } from './databases.js';
import { isFirstParty, type Requester } from './network.js';
import { pageFetch } from './page-fetch.js';

/** How long a beacon may outlive its page. */
const KEEPALIVE_MS = 10_000;

/** Something that a frame has open. */
interface Job {
  stop(): void;
  read?(bytes: number): void;
  socket?: Socket;
}

/** Serves the requests, WebSockets and databases of one document or worker, and ends them with it. */
export class Services {
  readonly #jobs = new Map<number, Job>();

  constructor(
    private readonly host: EngineHost,
    private readonly client: Requester,
    private readonly port: MessagePort,
    private readonly unsupported: (feature: Unsupported) => void,
  ) {}

  handle(message: ServiceRequest): void {
    if (message.type === 'unsupported') return this.unsupported(message.feature);
    if (message.type === 'databases' || message.type === 'database') return void this.#database(message);
    const { id } = message;
    const job = this.#jobs.get(id);
    if (message.type === 'read') job?.read?.(message.bytes);
    else if (message.type === 'send') job?.socket?.send(message.data);
    else if (message.type === 'hang-up') job?.socket?.close(message.code, message.reason);
    else if (message.type === 'abort') this.#stop(id);
    else if (job) return;
    else if (message.type === 'fetch') void this.#fetch(message);
    else if (message.type === 'socket') void this.#connect(id, new URL(message.url), message.protocols);
    else this.#serveWorker(id, message.port);
  }

  close(): void {
    for (const id of this.#jobs.keys()) this.#stop(id);
  }

  /** Sends a body, no faster than the frame reads it. */
  async pipe(id: number, body: ReadableStream<Uint8Array> | null): Promise<void> {
    const reader = body?.getReader();
    let unread = 0;
    let resume = (): void => {};
    const job: Job = {
      stop: () => (reader?.cancel().catch(() => {}), resume()),
      read: (bytes) => (unread -= bytes) < READ_AHEAD && resume(),
    };
    this.#jobs.set(id, job);
    try {
      for (let read; (read = await reader?.read()) && !read.done;) {
        // A copy: the chunk may be a view of a buffer that holds other sites' bytes.
        const bytes = new Uint8Array(read.value);
        unread += bytes.length;
        this.#post({ type: 'chunk', id, bytes }, [bytes.buffer]);
        if (unread >= READ_AHEAD) await new Promise<void>((resolve) => (resume = resolve));
      }
      this.#finish(job, { type: 'end', id });
    } catch (error) {
      this.#finish(job, { type: 'end', id, error: (error as Error).message });
    }
  }

  #post(message: HostMessage, transfer: Transferable[] = []): void {
    this.port.postMessage(message, transfer);
  }

  #finish(job: Job, message: HostMessage & { id: number }): void {
    if (this.#jobs.get(message.id) !== job) return;
    this.#jobs.delete(message.id);
    this.#post(message);
  }

  #stop(id: number): void {
    this.#jobs.get(id)?.stop();
    this.#jobs.delete(id);
  }

  async #fetch(message: FetchMessage): Promise<void> {
    const { id } = message;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const job: Job = { stop: message.keepalive ? () => setTimeout(abort, KEEPALIVE_MS) : abort };
    this.#jobs.set(id, job);
    try {
      const { head, body } = await pageFetch(this.host, this.client, message, controller.signal);
      if (this.#jobs.get(id) !== job) return await body?.cancel();
      this.#post({ type: 'head', id, head });
      await this.pipe(id, body);
    } catch (error) {
      this.#finish(job, { type: 'end', id, error: (error as Error).message });
    }
  }

  async #connect(id: number, url: URL, protocols: string[]): Promise<void> {
    const job: Job = { stop: () => job.socket?.close(1001) };
    const close = (code: number, reason: string): void =>
      this.#finish(job, { type: 'closed', id, code, reason });
    this.#jobs.set(id, job);
    const network = await this.host.network().catch(() => undefined);
    if (!network || this.#jobs.get(id) !== job || !/^wss?:$/.test(url.protocol)) return close(1006, '');
    job.socket = proxiedSocket({ url, protocols, client: this.client }, network, {
      open: (protocol) => this.#post({ type: 'opened', id, protocol }),
      message: (data) => this.#post({ type: 'received', id, data }),
      close,
    });
  }

  /** A third-party frame's databases end with it. */
  async #database(message: DatabaseChange | { type: 'databases' }): Promise<void> {
    const { origin, url } = this.client;
    const isKept = origin !== 'null' && isFirstParty(this.client);
    const report = (error: Error | null): [] => {
      const text = `The site's IndexedDB is in memory only: ${error?.message}`;
      this.host.debug({ type: 'error', kind: 'hook', url: url.href, message: text });
      return [];
    };
    if (message.type === 'databases')
      this.#post({ type: 'databases', records: isKept ? await readDatabases(origin).catch(report) : [] });
    else if (isKept) await changeDatabase(origin, message).catch(report);
  }

  #serveWorker(id: number, port: MessagePort): void {
    const service = new Services(this.host, this.client, port, this.unsupported);
    port.onmessage = ({ data }) => {
      const { success, output } = v.safeParse(ServiceRequest, data);
      if (success) service.handle(output);
    };
    this.#jobs.set(id, { stop: () => ((port.onmessage = null), port.close(), service.close()) });
  }
}
