// Headers that are between this server and the visitor, or whatever stands in front. No relay lets them across.

/** Matches the lower-case names in a list of patterns. */
export function oneOf(names: string): RegExp {
  return new RegExp(`^(${names.trim().split(/\s+/).join('|')})$`);
}

/** In a request: the visitor's credentials for this server, and what a reverse proxy or a CDN says of the visitor. */
export const OF_THE_VISITOR = `cookie (proxy-)?authorization
  forwarded via cdn-loop x-forwarded-.* x-original-.* x-(real|client)-ip (true|fastly)-client-ip remote-.*
  (cf|cloudfront|fly|tailscale|x-envoy|x-auth-request|x-authentik|x-pomerium)-.* x-amzn-(trace-id|(oidc|m?tls)-.*)`;

/** In a response: what a browser or a reverse proxy would act on as this server's own word. */
export const OF_THE_SERVER = `set-cookie2? clear-site-data strict-transport-security alt-svc
  nel report-to reporting-endpoints service-worker-allowed content-security-policy.* x-frame-options access-control-.*
  x-(accel|sendfile|lighttpd|litespeed|reproxy).* fly-replay.*`;
