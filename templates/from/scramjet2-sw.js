/* global $scramjetController */
// Scramjet 2's service worker: it passes proxied requests to the page that holds the controller.
importScripts('{{scramjetControllerSwPath}}');

const { shouldRoute, route } = $scramjetController;
self.addEventListener('fetch', (event) => shouldRoute(event) && event.respondWith(route(event)));
