// Referrer Policy, and the Origin header, which follows it.
import { items, type ResponseHeaders } from './headers.js';
import { responseTainting, serializedOrigin, type WebRequest } from './request.js';
import { isHttp, isPotentiallyTrustworthy } from './url.js';

const POLICY =
  /^(no-referrer(-when-downgrade)?|same-origin|(strict-)?origin(-when-cross-origin)?|unsafe-url)$/;
const DEFAULT_POLICY = 'strict-origin-when-cross-origin';
const MAX_LENGTH = 4096;

/** The last policy that is known wins. */
export function referrerPolicyOf(headers: ResponseHeaders): string | undefined {
  return items(headers['referrer-policy'])
    .map((item) => item.toLowerCase())
    .findLast((item) => POLICY.test(item));
}

export function determineReferrer({
  referrer,
  referrerPolicy,
  url,
}: Pick<WebRequest, 'referrer' | 'referrerPolicy' | 'url'>): string | undefined {
  const policy = referrerPolicy || DEFAULT_POLICY;
  if (!referrer || !isHttp(referrer) || policy === 'no-referrer') return undefined;
  const isCrossOrigin = referrer.origin !== url.origin;
  const isDowngrade = referrer.protocol === 'https:' && !isPotentiallyTrustworthy(url);
  if (isDowngrade && /^strict-|downgrade$/.test(policy)) return undefined;
  if (isCrossOrigin && policy === 'same-origin') return undefined;
  const whole = referrer.origin + referrer.pathname + referrer.search;
  const onlyOrigin = /^(strict-)?origin$/.test(policy) || (isCrossOrigin && policy.endsWith('cross-origin'));
  return onlyOrigin || whole.length > MAX_LENGTH ? `${referrer.origin}/` : whole;
}

export function originHeader(request: WebRequest): string | undefined {
  const { mode, method, url, client, destination } = request;
  const origin = serializedOrigin(request);
  if (responseTainting(request) === 'cors' || mode === 'websocket') return origin;
  // Chromium names the origin for an element's CORS request even where it stays within it.
  if (method === 'GET' || method === 'HEAD') return mode === 'cors' && destination ? origin : undefined;
  if (mode === 'cors') return origin;
  const policy = request.referrerPolicy || DEFAULT_POLICY;
  const isDowngrade = origin.startsWith('https:') && url.protocol !== 'https:';
  const isHidden =
    policy === 'no-referrer' ||
    (policy === 'same-origin' && client?.origin !== url.origin) ||
    (isDowngrade && /^strict-|downgrade$/.test(policy));
  return isHidden ? 'null' : origin;
}
