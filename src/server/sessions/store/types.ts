import { codeOf, messageOf } from '../../../errors.js';

/** A session is two documents, so that a new cookie does not rewrite megabytes of localStorage. */
export type Part = 'session' | 'storage';

export interface Stored {
  /** Counts the writes. 0 is a part that was never written. */
  revision: number;
  /** Left out when the caller already has this revision, or it is 0. */
  text?: string;
}

export interface Quota {
  /** 0 is no limit. */
  total: number;
  perClient: number;
}

/**
 * Where sessions are kept. Several processes may share one, and any may be killed at any moment. Names are
 * hexadecimal. A write that has resolved is durable.
 */
export interface Store {
  /** Gives the limit that was reached, if the session was not made. */
  create(name: string, client: string, text: string, quota: Quota): Promise<keyof Quota | undefined>;
  /** Undefined if there is no such session. */
  read(name: string, part: Part, known?: number): Promise<Stored | undefined>;
  /** Replaces `revision`. False if that is no longer the latest, or the session is gone. */
  write(name: string, part: Part, revision: number, text: string): Promise<boolean>;
  remove(name: string): Promise<boolean>;
  /** Moves a damaged part out of use, and says where to. The `session` part takes the other with it. */
  setAside(name: string, part: Part): Promise<string>;
  names(): AsyncIterable<string>;
  /** Clears away what killed processes and deleted sessions left behind. */
  tidy?(): Promise<void>;
  close?(): void;
}

/** The store cannot serve now. The message is fit for a visitor; `detail` is for the operator. */
export class StoreError extends Error {
  override name = 'StoreError';

  constructor(
    readonly status: 503 | 507,
    message: string,
    readonly detail: string,
  ) {
    super(message);
  }

  static from(error: unknown): StoreError {
    if (error instanceof StoreError) return error;
    const detail = messageOf(error) || (codeOf(error) ?? '');
    return /^(ENOSPC|EDQUOT|EFBIG)$/.test(codeOf(error) ?? '') || /\bOOM\b/.test(detail)
      ? new StoreError(507, 'The session store is full. Its operator has to make room.', detail)
      : new StoreError(503, 'The session store is unavailable. Try again in a moment.', detail);
  }
}
