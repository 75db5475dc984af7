// curl's rules for the request that follows a redirect. No I/O.
import { ClientError } from '../../client/errors.js';
import { withoutHeaders } from '../../client/headers.js';
import type { HeaderList } from '../../client/types.js';
import { packageJson } from '../../package.js';
import { withoutCredentials } from '../input.js';
import { authorizationIn } from '../request-flags.js';
import type { Plan } from './plan.js';

export interface Step extends Pick<Plan, 'kind' | 'custom' | 'authorization'> {
  /** Without credentials, which are in `authorization`. */
  url: URL;
}

/** Methods with a meaning of their own. Any other word that `-X` puts on a POST is a custom POST. */
const NOT_POST = /^(GET|HEAD|PUT|PATCH|DELETE|OPTIONS|TRACE)$/;

function nextMethod(plan: Plan, { kind, custom }: Step, status: number): Pick<Step, 'kind' | 'custom'> {
  const obeys = plan.follow === 'obeycode';
  const isPost =
    obeys && custom ? custom === 'POST' || (kind === 'POST' && !NOT_POST.test(custom)) : kind === 'POST';
  const toGet = isPost
    ? status >= 301 && status <= 303 && !plan.keepPost.includes(status)
    : status === 303 && kind !== 'HEAD' && custom !== 'HEAD';
  const keepsCustom = plan.follow === 'all' || (obeys && !toGet);
  return { kind: toGet ? 'GET' : kind, custom: keepsCustom ? custom : undefined };
}

export function redirectError(message: string, fix: string): ClientError {
  return new ClientError({ layer: 'destination', code: 'redirect', message, fix });
}

export function firstStep({ kind, custom, authorization }: Plan, url: URL): Step {
  return {
    url: new URL(withoutCredentials(url)),
    kind,
    custom,
    authorization: authorization ?? authorizationIn(url),
  };
}

export function nextStep(plan: Plan, step: Step, status: number, location: string): Step {
  // A header's characters are its bytes.
  const reference = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const url = URL.canParse(reference, step.url.href) ? new URL(reference, step.url) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    const problem = url ? 'and redirects go only to HTTP and HTTPS' : 'which is not a valid URL';
    throw redirectError(`${step.url.host} redirects to "${reference}", ${problem}.`, '');
  }
  // curl forgets a user and password for good at a change of port or scheme.
  const kept = plan.trusted || (url.protocol === step.url.protocol && url.port === step.url.port);
  const authorization = kept ? (authorizationIn(url) ?? step.authorization) : undefined;
  return { url: new URL(withoutCredentials(url)), authorization, ...nextMethod(plan, step, status) };
}

export function headersFor(plan: Plan, step: Step, first: URL): HeaderList {
  const trusted = plan.trusted || step.url.origin === first.origin;
  const withheld = [
    'content-length',
    ...(trusted ? [] : ['authorization', 'cookie']),
    ...(step.url.hostname === first.hostname ? [] : ['host']),
  ];
  const defaults: HeaderList = [
    ['User-Agent', `proxyctl/${packageJson.version}`],
    ['Accept', '*/*'],
  ];
  if (trusted && step.authorization) defaults.unshift(['Authorization', step.authorization]);
  if (step.kind === 'POST') defaults.push(['Content-Type', 'application/x-www-form-urlencoded']);
  return [...withoutHeaders(defaults, plan.headers.replaced), ...withoutHeaders(plan.headers.add, withheld)];
}
