/* global $scramjetLoadWorker */
importScripts('scram/scramjet.all.js');

// Made at the first request: by then the page has stored its settings, which the worker reads.
let scramjet;

async function answer(event) {
  scramjet ??= new ($scramjetLoadWorker().ScramjetServiceWorker)();
  await scramjet.loadConfig();
  return scramjet.config && scramjet.route(event) ? scramjet.fetch(event) : fetch(event.request);
}

self.addEventListener('install', () => self.skipWaiting());
self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => event.respondWith(answer(event)));
