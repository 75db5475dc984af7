import type { Settings } from '../../config/schema.js';
import type { LogLevel } from '../../protocol/names.js';

/** How the host listens and stops is its own affair. */
type HostSettings = 'port' | 'host' | 'cert' | 'key' | 'workers' | 'drainSeconds';

/** The settings of `proxyctl.config.json`, and these. */
export interface ProxyOptions extends Omit<Settings, HostSettings | '$schema' | 'version'> {
  /** A project whose config file and `public/` to use. Without it, neither is read. */
  dir?: string;
  /** The default is PROXYCTL_PASSWORD. */
  password?: string;
  /** The default is PROXYCTL_METRICS_TOKEN. */
  metricsToken?: string;
  /** Takes the log's lines. The default is stdout. */
  logOutput?: { write(line: string): unknown };
}

export interface AttachedProxy {
  /** Starts and ends with a slash. */
  readonly basePath: string;
  setLogLevel(level: LogLevel): void;
  /** Ends proxyctl's connections and gives its paths back. The server itself goes on. */
  close(): Promise<void>;
}
