// Starts Ultraviolet's service worker, which answers every proxied URL.
await navigator.serviceWorker.register(new URL('uv/sw.js', import.meta.url));
