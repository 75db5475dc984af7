// HAR 1.2, made to be shared: no bodies, no cookies, and only headers that hold no credentials.
import { packageJson } from '../../package.js';
import { hideSecrets } from '../secrets.js';
import { labelOf, type Load, type PageRequest } from './types.js';

/** A list of what may pass, since a site can put a key in a header of any name. */
const HARMLESS =
  /^(accept(-\w+)?|age|allow|cache-control|connection|content-(type|length|encoding|language|range)|cross-origin-.*|access-control-allow-(origin|methods|headers|credentials)|date|expires|last-modified|origin|pragma|range|referrer-policy|sec-(ch|fetch)-.*|server|transfer-encoding|user-agent|vary|x-(content-type|frame)-options)$/;

const pairs = (entries: Iterable<[string, string]>): object[] =>
  [...entries].map(([name, value]) => ({ name, value }));
const headersOf = (headers: Record<string, string>): object[] =>
  pairs(Object.entries(headers).filter(([name]) => HARMLESS.test(name)));
const round = (ms: number): number => Math.round(Math.max(0, ms) * 10) / 10;

function entryOf(request: PageRequest, pageref: string, startedAt: number): object {
  const { method, status, error, type, start, requestHeaders, responseHeaders } = request;
  const url = hideSecrets(request.url.split('#')[0]!);
  const [wait, receive] = [round(request.wait), round(request.ms - request.wait)];
  const unknown = { httpVersion: '', cookies: [], headersSize: -1, bodySize: -1 };
  const content = {
    size: Number(responseHeaders['content-length']) || 0,
    mimeType: responseHeaders['content-type'] ?? 'x-unknown',
  };
  return {
    pageref,
    startedDateTime: new Date(startedAt + start).toISOString(),
    time: round(wait + receive),
    request: {
      method,
      url,
      ...unknown,
      headers: headersOf(requestHeaders),
      queryString: pairs(URL.canParse(url) ? new URL(url).searchParams : []),
    },
    response: {
      status,
      statusText: '',
      ...unknown,
      headers: headersOf(responseHeaders),
      content,
      redirectURL: '',
      _error: error && hideSecrets(error),
    },
    cache: {},
    timings: { send: 0, wait, receive },
    _resourceType: type,
  };
}

/** One page for each load. */
export function harOf(loads: Load[]): string {
  const log = {
    version: '1.2',
    creator: { name: 'proxyctl', version: packageJson.version },
    pages: loads.map((load, at) => ({
      id: `page_${at + 1}`,
      title: labelOf(load),
      startedDateTime: new Date(load.startedAt).toISOString(),
      pageTimings: { onContentLoad: -1, onLoad: load.timings.load ?? -1 },
    })),
    entries: loads.flatMap((load, at) =>
      load.requests.map((request) => entryOf(request, `page_${at + 1}`, load.startedAt)),
    ),
  };
  return JSON.stringify({ log }, null, 2);
}
