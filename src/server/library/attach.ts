import type { Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import { intercept } from './intercept.js';
import type { AttachedProxy, ProxyOptions } from './types.js';

/** Adds proxyctl to a `node:http` or `node:https` server, whose own routes and WebSockets keep working. */
export async function attach(server: Server, options: ProxyOptions = {}): Promise<AttachedProxy> {
  if (!(server instanceof NetServer)) {
    throw new TypeError('attach() needs a node:http server. For Express, pass http.createServer(app).');
  }
  const { mount } = await import('./mount.js');
  const mounted = await mount(options);
  return intercept(server, mounted, mounted.claims);
}
