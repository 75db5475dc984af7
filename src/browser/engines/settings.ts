import type { SettingsRule, SiteSettings } from './types.js';

/** Plain data, so that a service worker can apply it too. */
export function toRules(
  sites: ({ hostname: RegExp } & Partial<SiteSettings>)[],
  defaults: Partial<SiteSettings>,
): SettingsRule[] {
  return [...sites, { hostname: /^/ }].map(({ hostname, ...own }) => {
    const { source, flags } = new RegExp(hostname);
    return { source, flags, settings: { allow_js: true, ...defaults, ...own } };
  });
}

export function settingsFor(rules: SettingsRule[], url: URL): SiteSettings {
  return (
    rules.find(({ source, flags }) => new RegExp(source, flags).test(url.hostname))?.settings ?? {
      allow_js: true,
    }
  );
}
