import type { Duplex } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { limitMessage, type LimitName } from '../limits/index.js';
import { refuseUpgrade } from '../upgrades.js';

/** Why a request is turned away. The body has the shape of a Bare error, so that every client can read it. */
export interface Refusal {
  status: number;
  body: { code: string; id: string; message: string };
  headers?: Record<string, string>;
}

function refusal(
  status: number,
  code: string,
  id: string,
  message: string,
  headers?: Refusal['headers'],
): Refusal {
  return { status, body: { code, id, message }, headers };
}

const CHALLENGE = { 'www-authenticate': 'Bearer realm="proxyctl"' };

export const REFUSALS = {
  host: refusal(
    403,
    'FORBIDDEN',
    'gate.host',
    'This server answers only to localhost. To reach it by another name, set publicUrl, trustProxy or PROXYCTL_PASSWORD.',
  ),
  origin: refusal(
    403,
    'FORBIDDEN',
    'gate.origin',
    "Another site may not use this server. Add that site to allowedOrigins; or, if it is this server's own address behind a reverse proxy that replaces the Host header, set publicUrl or pass Host on.",
  ),
  login: refusal(
    401,
    'UNAUTHORIZED',
    'gate.login',
    'This server needs its password. Log in, or send the header "Authorization: Bearer <password>".',
    CHALLENGE,
  ),
  password: refusal(401, 'UNAUTHORIZED', 'gate.password', 'The password is wrong.', CHALLENGE),
  guesses: refusal(
    429,
    'TOO_MANY_REQUESTS',
    'gate.guesses',
    'Too many wrong passwords came from your address. Wait ten seconds and try again.',
    { 'retry-after': '10' },
  ),
};

export function limitRefusal(name: LimitName): Refusal {
  return refusal(429, 'CONNECTION_LIMIT_EXCEEDED', `limits.${name}`, limitMessage(name), {
    'retry-after': '1',
  });
}

export function sendRefusal(reply: FastifyReply, { status, body, headers }: Refusal): FastifyReply {
  return reply
    .code(status)
    .headers({ 'cache-control': 'no-store', ...headers })
    .send(body);
}

export function sendUpgradeRefusal(socket: Duplex, { status, body, headers }: Refusal): void {
  refuseUpgrade(socket, status, JSON.stringify(body), { 'Content-Type': 'application/json', ...headers });
}
