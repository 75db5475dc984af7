// A hook that tells every site's scripts that the visitor reads French.
// In proxyctl.config.json:  "scramjet": { "hooks": ["hooks/language.js"] }

export const order = 1;

/** @param {import('proxyctl/client').ScramjetClient} client */
export function enabled(client) {
  return 'document' in client.global;
}

/** @param {import('proxyctl/client').ScramjetClient} client */
export default function (client) {
  client.Trap('Navigator.prototype.language', { get: () => 'fr' });
  client.Proxy('Number.prototype.toLocaleString', {
    apply(ctx) {
      ctx.args[0] ??= 'fr';
    },
  });
}
