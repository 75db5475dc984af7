// The settings that `sitesHost` has to agree with. With any of these faults, no site host could ever start.
import { isLocalhostName } from '../protocol/destination.js';
import { isLoopbackName, RUNTIME_LABEL } from '../protocol/sites.js';
import type { Problem } from './problems.js';
import type { Config } from './schema.js';

type Related = Pick<Config, 'sitesHost' | 'publicUrl' | 'allowedOrigins' | 'engine'>;

export function sitesHostConflicts({ sitesHost, publicUrl, allowedOrigins, engine }: Related): Problem[] {
  const front = publicUrl === undefined ? undefined : new URL(publicUrl);
  const found: Problem[] = [];
  const add = (text: string, ...path: Problem['path']): unknown => found.push({ path, text });

  if (front && !isLoopbackName(front.hostname)) {
    if (!sitesHost && engine === 'isolated') {
      add(
        `At ${front.hostname} the isolated engine needs "sitesHost", a name with a wildcard DNS record and certificate. Set it, or choose another engine.`,
        'engine',
      );
    } else if (sitesHost && isLocalhostName(sitesHost)) {
      add(
        `"sitesHost" is ${sitesHost}, which leads visitors of ${front.hostname} to their own machine. Give it a public name.`,
        'sitesHost',
      );
    } else if (sitesHost && front.protocol !== 'https:') {
      add(
        '"sitesHost" needs HTTPS, and "publicUrl" starts with http://. Change that, or remove "sitesHost".',
        'sitesHost',
      );
    }
  }
  if (!sitesHost) return found;
  if (front?.hostname === `${RUNTIME_LABEL}.${sitesHost}`)
    add(`${front.hostname} serves the site hosts' scripts. Give "publicUrl" another name.`, 'publicUrl');
  for (const [index, origin] of allowedOrigins.entries()) {
    const name = URL.canParse(origin) ? new URL(origin).hostname : '';
    if (!name.endsWith(`.${sitesHost}`) || name === front?.hostname) continue;
    add(
      `${origin} is under "sitesHost", where every name stands for a proxied site and is refused. Give "sitesHost" a name with nothing else under it, such as sites.${sitesHost}.`,
      'allowedOrigins',
      index,
    );
  }
  return found;
}
