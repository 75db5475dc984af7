import { examine } from './examine.js';
import type { DoctorOptions, DoctorReport } from './types.js';

export type { DoctorOptions, DoctorReport };

/** Examines a project's folder or a URL. It rejects only on a wrong call: what is broken is in the report. */
export function doctor(options: DoctorOptions = {}): Promise<DoctorReport> {
  return examine(options);
}
