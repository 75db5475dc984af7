/** A failure that the user can act on. Commands print it on one line, with no stack. */
export class UserError extends Error {
  override name = 'UserError';

  constructor(
    message: string,
    readonly fix: string = '',
    /** 1: the thing tried failed. 2: the call or the config is wrong. */
    readonly exitCode: 1 | 2 = 1,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}
