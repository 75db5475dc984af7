// Fetch, "HTTP-redirect fetch".
import { percentEncodeBytes } from './bytes.js';
import { first, pick, type ResponseHead } from './headers.js';
import { determineReferrer, referrerPolicyOf } from './referrer.js';
import { NetworkError, responseTainting, urlList, type WebRequest } from './request.js';
import { parseUrl } from './url.js';

const MAX_REDIRECTS = 20;
const OF_THE_BODY = /^content-(encoding|language|length|location|type)$/;

export const isRedirectStatus = (status: number): boolean => [301, 302, 303, 307, 308].includes(status);

/** Where a response leads, if it is a redirect. */
export function locationUrl({ status, headers }: ResponseHead, from: URL): URL | undefined {
  const location = isRedirectStatus(status) && first(headers.location);
  if (!location) return undefined;
  const url = parseUrl(percentEncodeBytes(location), from);
  if (!url) throw new NetworkError('redirect', `${from.host} redirects to something that is not a URL.`);
  if (!location.includes('#') && from.hash) url.hash = from.hash;
  return url;
}

export function redirectedRequest<Body>(
  request: WebRequest<Body>,
  response: ResponseHead,
  url: URL,
): WebRequest<Body> {
  const { method, mode, client } = request;
  const redirectedFrom = urlList(request);
  if (redirectedFrom.length > MAX_REDIRECTS)
    throw new NetworkError('redirect-loop', `${url.host} redirects without end.`);
  const leaves = responseTainting(request) === 'cors' || client?.origin !== url.origin;
  if (mode === 'cors' && leaves && (url.username || url.password))
    throw new NetworkError('cors', `${request.url.host} redirects to a URL with a password.`);
  const becomesGet =
    response.status === 303 ? method !== 'HEAD' : response.status <= 302 && method === 'POST';
  const keeps = (name: string): boolean =>
    !(becomesGet && OF_THE_BODY.test(name)) &&
    !(name === 'authorization' && url.origin !== request.url.origin);
  return {
    ...request,
    ...(becomesGet && { method: 'GET', body: null, streamed: false }),
    url,
    redirectedFrom,
    headers: pick(request.headers, keeps),
    // What one hop has withheld, the next cannot have back.
    referrer: parseUrl(determineReferrer(request) ?? ''),
    referrerPolicy: referrerPolicyOf(response.headers) ?? request.referrerPolicy,
  };
}
