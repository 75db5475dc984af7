// Tells the service worker how to reach the relay. The choice comes from proxyctl.config.json.
const here = (path) => new URL(path, import.meta.url);

const { BareMuxConnection } = await import(here('baremux/index.mjs').href);
const { transport, transports, paths } = await (await fetch(here('proxyctl/manifest.json'))).json();
const name = transport === 'auto' ? transports[0] : transport;

const connection = new BareMuxConnection(here('baremux/worker.js').pathname);
if (name === 'bare') {
  await connection.setTransport(here('baremod/index.mjs').href, [here(paths.bare).href]);
} else {
  const wisp = here(paths.wisp).href.replace(/^http/, 'ws');
  await connection.setTransport(here(`${name}/index.mjs`).href, [{ wisp }]);
}
