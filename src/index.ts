import type { DoctorOptions, DoctorReport } from './diagnose/index.js';

export type { Settings } from './config/schema.js';
export { attach } from './server/library/attach.js';
export { fastifyProxyctl } from './server/library/plugin.js';
export type { AttachedProxy, ProxyOptions } from './server/library/types.js';
export type { DoctorOptions, DoctorReport };

/** Examines a project's folder or a URL. It rejects only on a wrong call: what is broken is in the report. */
export async function doctor(options?: DoctorOptions): Promise<DoctorReport> {
  return (await import('./diagnose/index.js')).doctor(options);
}
