// Every way in which a transport can fail, in the visitor's words.
import { ProxyError, type Layer } from '../errors.js';

type Entry = [layer: Layer, message: (subject: string) => string, fix: string];

const FAILURES = {
  'not-web': [
    'address',
    (scheme) => `Addresses that start with ${scheme} are for another program.`,
    'The proxy opens only http: and https: addresses.',
  ],
  'own-address': [
    'address',
    (host) => `${host} is this proxy itself.`,
    "Type the address of another site, or open this one in the browser's own address bar.",
  ],
  'foreign-form': [
    'address',
    () => 'This form did not come from a proxied page, so it was not sent.',
    'Open its page through the proxy, and send it from there.',
  ],
  'no-relay': [
    'relay',
    (url) => `There is no relay at ${url}.`,
    'The operator must run one: a static host cannot. "proxyctl doctor" names the fix.',
  ],
  'relay-off': [
    'transport',
    (name) => `The ${name} transport needs a relay that this site does not have.`,
    'Choose another transport.',
  ],
  'relay-unreachable': [
    'relay',
    (url) => `The relay at ${url} does not answer.`,
    'Check your connection. If it is fine, the server is down, or does not list this site in allowedOrigins.',
  ],
  'websocket-blocked': [
    'relay',
    (url) => `A WebSocket to ${url} does not get through, though the server answers.`,
    'Your network, or a reverse proxy, blocks WebSockets. Choose the bare or auto transport.',
  ],
  'relay-dropped': [
    'relay',
    () => 'The connection to the relay dropped.',
    'Try again. A form that you sent may or may not have arrived.',
  ],
  'proxy-headers': [
    'relay',
    (whose) =>
      `A reverse proxy in front of the relay refused the ${whose} headers, most likely as too large.`,
    'The operator must allow 128 KiB: in nginx, proxy_buffer_size and large_client_header_buffers. Until then, choose another transport.',
  ],
  'proxy-body': [
    'relay',
    () => 'A reverse proxy in front of the relay refused the upload as too large.',
    'The operator must raise its limit: in nginx, client_max_body_size. Until then, choose another transport.',
  ],
  'proxy-timeout': [
    'relay',
    (host) => `A reverse proxy in front of the relay stopped waiting for ${host}.`,
    'Try again. The operator can make it wait longer: in nginx, proxy_read_timeout.',
  ],
  'relay-busy': ['relay', () => 'The relay has reached one of its limits.', 'Wait a moment, and try again.'],
  'origin-refused': [
    'relay',
    (url) => `The relay at ${url} refuses this site.`,
    "The operator must add this site to the relay's allowedOrigins.",
  ],
  'password-needed': ['login', () => 'This proxy needs a password.', 'Enter it to go on.'],
  'password-wrong': ['login', () => 'That is not the password.', 'Try again, or ask the operator.'],
  'transport-load': [
    'transport',
    (detail) => `The transport did not load: ${detail}`,
    'Reload, or choose another transport.',
  ],
  blocked: [
    'policy',
    (detail) => detail,
    "This is the operator's choice: see --allow-private and the policy setting.",
  ],
  unresolved: [
    'destination',
    (host) => `The server cannot find or reach ${host}.`,
    'Check the spelling of the address.',
  ],
  refused: [
    'destination',
    (host) => `${host} refused the connection.`,
    'The site is down, or turns this server away. The proxy itself works.',
  ],
  timeout: [
    'destination',
    (host) => `${host} did not answer in time.`,
    'The site is down, or ignores this server. The proxy itself works.',
  ],
  certificate: [
    'destination',
    (host) => `The certificate of ${host} cannot be trusted, so nothing was sent.`,
    'It is expired, self-signed or for another name. Only the site can fix that.',
  ],
  tls: [
    'destination',
    (host) => `A secure connection to ${host} could not be made.`,
    'If the site has no HTTPS, write http:// before its address. Else try another transport.',
  ],
  broken: [
    'destination',
    (detail) => `The site did not give a whole response: ${detail}`,
    'Try again, or try another transport.',
  ],
  'redirect-loop': [
    'destination',
    (host) => `${host} redirects without end.`,
    'The site may need cookies that it did not get. Try another engine.',
  ],
} satisfies Record<string, Entry>;

export type FailureCode = keyof typeof FAILURES;

export function failure(code: FailureCode, subject: string = ''): ProxyError {
  const [layer, message, fix]: Entry = FAILURES[code];
  return new ProxyError({ layer, code, message: message(subject), fix });
}

/** Each TLS library has its own words, and no codes in common. */
export function destinationFailure(url: URL, detail: string): ProxyError {
  if (/cert|curl error 60\b|verify|self.signed/i.test(detail)) return failure('certificate', url.host);
  if (/ssl|tls|EPROTO|CorruptMessage|corrupt message/i.test(detail)) return failure('tls', url.host);
  return failure('broken', detail);
}

/** What a relay's status says when it is not the relay's own response. */
export function statusFailure(status: number, relay: string): ProxyError {
  if (status === 401) return failure('password-needed');
  if (status === 403) return failure('origin-refused', relay);
  if (status === 429) return failure('relay-busy');
  return failure(status >= 500 ? 'relay-unreachable' : 'no-relay', relay);
}
