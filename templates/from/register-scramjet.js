// Starts the service worker that answers Scramjet's proxied addresses.
await navigator.serviceWorker.register(new URL('sw.js', import.meta.url));
