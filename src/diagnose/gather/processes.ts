// Finds what a start script has started, even what has left its process group, by a mark in the environment.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

export const MARK = 'PROXYCTL_DOCTOR_RUN';

const LISTEN = '0A';

/** A process may end at any moment, or be another user's. */
function tolerate<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** In clock ticks since the system started. */
const startOf = (pid: string): number =>
  Number(
    tolerate(() => readFileSync(`/proc/${pid}/stat`, 'latin1'))
      ?.replace(/^.*\) /s, '')
      .split(' ')[19],
  );

/** The ids of the processes that have inherited this mark. Windows has no way to tell. */
export function findMarked(mark: string): number[] {
  const entry = `${MARK}=${mark}`;
  if (process.platform === 'win32') return [];
  if (process.platform !== 'linux') {
    const { stdout } = spawnSync('ps', ['xeww', '-o', 'pid=,command='], {
      encoding: 'latin1',
      maxBuffer: 64 << 20,
    });
    return (stdout ?? '')
      .split('\n')
      .filter((line) => line.includes(entry))
      .map((line) => parseInt(line));
  }
  const since = startOf('self');
  return readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && startOf(pid) >= since)
    .filter((pid) => tolerate(() => readFileSync(`/proc/${pid}/environ`).includes(entry)))
    .map(Number);
}

/** The TCP ports on which these processes listen, the lowest first. Undefined where the system does not tell. */
export function listeningPorts(pids: number[]): number[] | undefined {
  const [v4, v6] = ['tcp', 'tcp6'].map((name) => tolerate(() => readFileSync(`/proc/net/${name}`, 'latin1')));
  if (v4 === undefined) return undefined;
  const files = new Set(
    pids.flatMap((pid) =>
      tolerate(() => readdirSync(`/proc/${pid}/fd`))?.map((fd) =>
        tolerate(() => readlinkSync(`/proc/${pid}/fd/${fd}`)),
      ),
    ),
  );
  return `${v4}\n${v6}`
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === LISTEN && files.has(`socket:[${fields[9]}]`))
    .map((fields) => parseInt(fields[1]!.split(':')[1]!, 16))
    .sort((a, b) => a - b);
}
