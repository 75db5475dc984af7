import { SCRAMJET_FLAGS } from '../../../../protocol/scramjet.js';
import { scope, type Overrides } from './types.js';

function checkFlags(flags: unknown): void {
  for (const [name, value] of Object.entries(flags ?? {})) {
    if (!Object.hasOwn(SCRAMJET_FLAGS, name)) {
      throw new TypeError(
        `"${name}" is not a flag. The flags are ${Object.keys(SCRAMJET_FLAGS).join(', ')}.`,
      );
    }
    if (typeof value !== 'boolean') throw new TypeError(`The flag "${name}" must be true or false.`);
  }
}

function checkPattern(pattern: string): void {
  try {
    new RegExp(pattern);
  } catch {
    throw new TypeError(`"${pattern}" is not a regular expression.`);
  }
}

/** Flags are merged one by one; the other settings are replaced. A wrong patch changes nothing. */
export function mergeOverrides(before: Overrides, patch: Record<string, unknown>): Overrides {
  const { flags, siteFlags, inject, ...rest } = patch as Overrides;
  const [fixed] = Object.keys(rest);
  if (fixed) {
    throw new TypeError(
      `Only flags, siteFlags and inject can change at run time. Set "${fixed}" in proxyctl.config.json.`,
    );
  }
  for (const each of [flags, ...Object.values(siteFlags ?? {})]) checkFlags(each);
  for (const pattern of [...Object.keys(siteFlags ?? {}), ...(inject ?? []).map(({ host }) => host)])
    checkPattern(pattern);
  return {
    ...before,
    flags: { ...before.flags, ...flags },
    ...(siteFlags && { siteFlags }),
    ...(inject && { inject }),
  };
}

export function currentFlags(overrides: Overrides): Required<Omit<Overrides, 'inject'>> {
  const { flags, siteFlags } = scope.__proxyctl.manifest.scramjet;
  return { flags: { ...flags, ...overrides.flags }, siteFlags: overrides.siteFlags ?? siteFlags };
}
