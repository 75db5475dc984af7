/* global $scramjetLoadWorker, BareMux */
importScripts('scram/scramjet.all.js', 'baremux/index.js');

// Made at the first request: by then the page has stored its settings, which the worker reads.
let scramjet;
let connection;

/** A page that navigates as it loads can get here before it has set a transport. */
async function transportSet() {
  connection ??= new BareMux.BareMuxConnection();
  for (let tries = 0; tries < 100 && !(await connection.getTransport()); tries++) {
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}

async function respond(event) {
  scramjet ??= new ($scramjetLoadWorker().ScramjetServiceWorker)();
  await scramjet.loadConfig();
  if (!scramjet.config || !scramjet.route(event)) return fetch(event.request);
  if (event.request.mode === 'navigate') await transportSet();
  return scramjet.fetch(event);
}

self.addEventListener('install', () => self.skipWaiting());
self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => event.respondWith(respond(event)));
