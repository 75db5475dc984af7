// Starts the service worker that answers Scramjet's proxied URLs.
await navigator.serviceWorker.register(new URL('sw.js', import.meta.url));
