// Calls across a MessagePort, in both directions.
/* eslint-disable @typescript-eslint/no-explicit-any -- each side types its own calls */
type Calls<T> = { [Name in keyof T]: (argument: any) => unknown };
type Argument<Call> = Call extends (argument: infer Given) => unknown ? Given : never;

interface Packet {
  id?: number;
  name?: string;
  value?: any;
  error?: string;
}

/** A value's `body` and `port` are moved, and not copied. */
function transferables(value: any): Transferable[] {
  return [value?.body, value?.port].filter(
    (part) => part instanceof ArrayBuffer || part instanceof ReadableStream || part instanceof MessagePort,
  );
}

export class Channel<Remote extends Calls<Remote>, Local extends Calls<Local>> {
  readonly #waiting = new Map<number, PromiseWithResolvers<any>>();
  readonly #post: (packet: Packet) => void;
  #count = 0;

  constructor(
    private readonly port: MessagePort,
    private readonly local: Local,
  ) {
    const post = port.postMessage.bind(port);
    this.#post = (packet) => post(packet, { transfer: transferables(packet.value) });
    port.onmessage = ({ data }) => void this.#receive(data ?? {});
  }

  tell<Name extends keyof Remote & string>(name: Name, value: Argument<Remote[Name]>): void {
    this.#post({ name, value });
  }

  ask<Name extends keyof Remote & string>(
    name: Name,
    value: Argument<Remote[Name]>,
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    const reply = Promise.withResolvers<any>();
    this.#waiting.set(++this.#count, reply);
    this.#post({ id: this.#count, name, value });
    return reply.promise;
  }

  close(): void {
    this.port.close();
    for (const { reject } of this.#waiting.values()) reject(new Error('The page is gone.'));
    this.#waiting.clear();
  }

  async #receive({ id, name, value, error }: Packet): Promise<void> {
    if (name === undefined) {
      const reply = this.#waiting.get(id!);
      this.#waiting.delete(id!);
      return error === undefined ? reply?.resolve(value) : reply?.reject(new Error(String(error)));
    }
    try {
      const result = Object.hasOwn(this.local, name)
        ? await this.local[name as keyof Local](value)
        : undefined;
      if (id !== undefined) this.#post({ id, value: result });
    } catch (thrown) {
      if (id !== undefined) this.#post({ id, error: String((thrown as Error)?.message ?? thrown) });
    }
  }
}

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Gives undefined if `work` takes longer. */
export function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: ReturnType<typeof setTimeout>;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, ms)));
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
