// The least of OpenID Connect that a client library needs: the code flow with PKCE, behind a login form.
import { createHash, randomUUID } from 'node:crypto';
import express from 'express';
import { HOSTS, listen } from './serve.js';

const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Gives the issuer's URL. It stands on another site than the applications. */
export async function serveIdentityProvider(t) {
  const grants = new Map();
  const grantOf = ({ headers }) => grants.get(/grant=([\w-]+)/.exec(headers.cookie)?.[1]);
  const app = express()
    .use(express.urlencoded(), ({ headers }, response, next) => {
      if (headers.origin) response.set('access-control-allow-origin', headers.origin);
      next();
    })
    .get('/.well-known/openid-configuration', (_request, response) => {
      response.json({ issuer, authorization_endpoint: `${issuer}auth`, token_endpoint: `${issuer}token` });
    })
    .get('/auth', ({ query }, response) => {
      const code = randomUUID();
      grants.set(code, { ...query, code });
      response.cookie('grant', code, { httpOnly: true, sameSite: 'lax' }).redirect('/login');
    })
    .get('/login', (_request, response) => {
      response.send('<!doctype html><form method="post"><input name="login"><button>Sign in</button></form>');
    })
    .post('/login', (request, response) => {
      const grant = grantOf(request);
      if (!grant) return response.status(400).send('The cookie is missing.');
      grant.sub = request.body.login;
      const { code, state, redirect_uri: back } = grant;
      response.redirect(303, `${back}?${new URLSearchParams({ code, state })}`);
    })
    .post('/token', ({ body, headers }, response) => {
      const grant = grants.get(body.code);
      const challenge = createHash('sha256').update(body.code_verifier).digest('base64url');
      if (grant?.code_challenge !== challenge || new URL(grant.redirect_uri).origin !== headers.origin)
        return response.status(400).json({ error: 'invalid_grant' });
      const claims = { iss: issuer, aud: grant.client_id, sub: grant.sub };
      response.json({
        access_token: body.code,
        token_type: 'Bearer',
        id_token: `${part({})}.${part(claims)}.`,
      });
    });
  const issuer = await listen(t, app, HOSTS[1]);
  return issuer;
}
