export const ENGINES = ['scramjet', 'ultraviolet', 'sandbox', 'session', 'isolated'] as const;
export type EngineName = (typeof ENGINES)[number];

/** `auto` takes `isolated` where the site hosts answer, else `scramjet`, else `sandbox`. */
export const ENGINE_CHOICES = ['auto', ...ENGINES] as const;
export type EngineChoice = (typeof ENGINE_CHOICES)[number];

/** In the order that `auto` tries them. */
export const TRANSPORTS = ['libcurl', 'epoxy', 'bare'] as const;
export type TransportName = (typeof TRANSPORTS)[number];

export const TRANSPORT_CHOICES = ['auto', ...TRANSPORTS] as const;
export type TransportChoice = (typeof TRANSPORT_CHOICES)[number];

export const LOG_LEVELS = ['disabled', 'error', 'warn', 'info', 'traffic', 'debug'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The built-in probe site. Egress answers this name, and every name under it, inside the process. */
export const PROBE_HOST = 'probe.proxyctl.invalid';
export const PROBE_URL = `http://${PROBE_HOST}/`;

export function isProbeHost(hostname: string): boolean {
  return hostname === PROBE_HOST || hostname.endsWith(`.${PROBE_HOST}`);
}
