import { isSitesHost } from '../../protocol/sites.js';
import { ENGINE_CHOICES, LOG_LEVELS, TRANSPORT_CHOICES } from '../../protocol/names.js';
import { choice, field, integer, stringThat, unset } from '../fields.js';

const isWebUrl = (value: string): boolean => /^https?:\/\//i.test(value) && URL.canParse(value);
const webUrl = stringThat(isWebUrl, 'must be a URL that starts with http:// or https://');

export const siteSettings = {
  port: integer('The port to listen on; 0 picks a free one.', 8080, 0, 65535),
  host: field(
    'The address to listen on. 0.0.0.0 or :: opens the server to the network.',
    stringThat((value) => /^[\w.:%-]+$/.test(value), 'must be an IP address or a host name, such as 0.0.0.0'),
    '127.0.0.1',
  ),
  basePath: field(
    'The path under which every route stands.',
    stringThat(
      (value) => /^\/?([\w~-][\w.~-]*(\/|$))*$/.test(value),
      'must be a path of letters, digits and . _ ~ -, such as /tools/web/',
    ),
    '/',
  ),
  publicUrl: unset('The URL at which visitors reach the server, when a reverse proxy changes it.', webUrl),
  sitesHost: unset(
    'The name under which the isolated engine gives each site a host, such as proxy.example. It needs a wildcard DNS record and certificate. On loopback none is needed.',
    stringThat(
      isSitesHost,
      'must be a domain name such as proxy.example, in ASCII, with no scheme, port or "*." in front',
    ),
  ),
  engine: choice(
    'The engine that a new visitor gets. auto takes isolated where it can run, else scramjet, else sandbox. With no project, serve takes auto.',
    ENGINE_CHOICES,
    'scramjet',
  ),
  transport: choice('The transport that a new visitor gets.', TRANSPORT_CHOICES, 'auto'),
  search: field(
    'Where the address box sends what is not a URL; %s stands for the words.',
    stringThat((value) => isWebUrl(value) && value.includes('%s'), 'must be an http(s) URL that contains %s'),
    'https://duckduckgo.com/?q=%s',
  ),
  sourceUrl: unset(
    "Where the front end's Source link leads, if not to the copy that the server offers.",
    webUrl,
  ),
  logLevel: choice('How much to log. Destinations appear only at traffic and debug.', LOG_LEVELS, 'info'),
};
