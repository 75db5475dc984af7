// What a page can do that a service worker does not see, or that only a real origin gets right. Each runs in a page
// of the origin `a`, and must give what it gives with no proxy, with no request going around the proxy.
import { a, add, b, c, load, message, page, pause, read, redirect, seen, url } from '../rules/tools.js';

export const PAGES = {
  'unseen: object and embed': async () => {
    const [body, h] = ['<svg xmlns="http://www.w3.org/2000/svg"/>', 'content-type: image/svg+xml'];
    add('object', { data: url(a, 'u1', { body, h }) });
    add('div', { innerHTML: `<embed src="${url(c, 'u1e', { body, h })}">` });
    return [(await seen('u1', '', 1)).length > 0, (await seen('u1e', '', 1)).length > 0];
  },
  'unseen: an empty frame': async () => {
    const view = add('iframe').contentWindow;
    view.document.body.innerHTML = `<img src="${url(c, 'u2')}"><p style="background: url(${url(c, 'u2s')})">x`;
    const text = await (await view.fetch(url(a, 'u2f'))).text();
    return [text, await seen('u2', 'method', 1), await seen('u2s', 'method', 1)];
  },
  'unseen: an empty frame of the parser': async () => {
    add('iframe', {
      src: page(a, 'u3p', `document.write('<iframe></iframe>'); new frames[0].Image().src = url(c, 'u3')`),
    });
    return seen('u3', 'method', 1);
  },
  'unseen: a written frame': () => {
    const { contentDocument: written } = add('iframe');
    const src = url(c, 'u4', { body: 'var from = "the script"', h: 'content-type: text/javascript' });
    written.write(`<script src="${src}"></script><script>parent.postMessage(from, '*')</script>`);
    written.close();
    return message();
  },
  'unseen: a blob: frame': () => {
    const html = `<img src="${url(c, 'u5')}" onerror="parent.postMessage(origin, '*')">`;
    add('iframe', { src: URL.createObjectURL(new Blob([html], { type: 'text/html' })) });
    return message();
  },
  'unseen: a sandboxed srcdoc frame': () => {
    const srcdoc = `<img src="${url(c, 'u6')}" onerror="parent.postMessage(origin, '*')">`;
    add('iframe', { sandbox: 'allow-scripts', srcdoc });
    return message();
  },
  'unseen: a synchronous request does not go to the site by itself': () => {
    try {
      const request = new XMLHttpRequest();
      request.open('GET', url(c, 'u7'), false);
      return request.send() ?? 'sent';
    } catch ({ name }) {
      return name;
    }
  },
  'unseen: refresh, ping, prefetch and a Link header': async () => {
    const head = [`link: <${url(c, 'u8l')}>; rel=preload; as=image`, `refresh: 1; url=${url(c, 'u8r')}`];
    add('iframe', { src: page(a, 'u8p', '', head) });
    add('link', { rel: 'prefetch', href: url(c, 'u8f') });
    add('iframe', { name: 'u8' });
    add('a', { href: url(c, 'u8a'), target: 'u8', ping: url(c, 'u8g') }).click();
    navigator.sendBeacon(url(c, 'u8b'));
    return Promise.all([...'lrfagb'].map(async (one) => (await seen(`u8${one}`, 'method', 1))[0]));
  },
  'unseen: nodes from DOMParser': () => {
    const html = `<img src="x:" onerror="postMessage(location.origin, '*')"><iframe src="${url(c, 'u9')}"></iframe>`;
    const parsed = new DOMParser().parseFromString(html, 'text/html');
    const isAsWritten = parsed.body.innerHTML === html;
    document.body.append(...parsed.body.children);
    return Promise.all([isAsWritten, message(), seen('u9', 'method', 1)]);
  },

  'frames: a POST to a site not yet visited': () => {
    add('iframe', { name: 'f1' });
    const action = url(b.replace('127.0.0.1', 'localhost'), 'f1');
    add('form', { method: 'post', target: 'f1', action, innerHTML: '<input name=q value=1>' }).submit();
    return seen('f1', 'method body origin', 1);
  },
  'frames: within frames': () => {
    const inner = page(a, 'f2i', `top.postMessage([top.location.pathname, top === parent.parent], '*')`);
    add('iframe', { src: page(c, 'f2', `add('iframe', { src: ${JSON.stringify(inner)} })`) });
    return message();
  },
  'frames: a site that forbids it': async () => {
    const code = `parent.postMessage(location.pathname, '*')`;
    await load('iframe', { src: page(c, 'f3', code, ['x-frame-options: sameorigin']) });
    add('iframe', { src: page(a, 'f3own', code, ['x-frame-options: sameorigin']) });
    return message();
  },
  "frames: a relative URL in another frame's call": async () => {
    await load('iframe', { src: page(a, 'f4/in', '') });
    history.pushState.call(frames[0].history, null, '', 'moved');
    return frames[0].location.pathname;
  },
  'frames: a document that is written in pieces': () => {
    const made = document.implementation.createHTMLDocument();
    made.write('<body><p cl', 'ass="x">one');
    add('iframe').contentDocument.write.call(made, '</p', '>two');
    made.close();
    return made.body.innerHTML;
  },

  'workers: shared, nested and module': () => {
    const script = (name, body) => url(a, name, { body, h: 'content-type: text/javascript' });
    const first = (port) => new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data)));
    const say = `fetch('/r/w1').then(({ url }) => (self.port ?? self).postMessage([origin, url]))`;
    const nested = `new Worker('${script('w1i', say).replaceAll("'", '%27')}').onmessage = ({ data }) => postMessage(data)`;
    return Promise.all([
      first(
        new SharedWorker(script('w1s', `onconnect = ({ ports }) => { self.port = ports[0]; ${say} }`)).port,
      ),
      first(new Worker(script('w1n', nested))),
      first(new Worker(script('w1m', 'postMessage(import.meta.url.includes("#"))'), { type: 'module' })),
    ]);
  },
  "workers: a site's own service worker": async () => {
    const script = url(a, 'w2/sw.js', { body: '', h: 'content-type: text/javascript' });
    const { scope } = await navigator.serviceWorker.register(script);
    for (const registration of await navigator.serviceWorker.getRegistrations())
      await registration.unregister();
    return [scope, await read('/r/w2')];
  },
  'sockets: WebSocketStream': async () => {
    const stream = new self.WebSocketStream(url(a, 'w3').replace('http', 'ws'));
    const { value } = await (await stream.opened).readable.getReader().read();
    stream.close({ closeCode: 4000, reason: 'done' });
    return [JSON.parse(value).origin, await stream.closed];
  },

  'scripts: a Proxy is asked only for what the page asks': async () => {
    const body = `var asked = []; new Proxy({ location: 1 }, { get: (_, key) => asked.push(key) }).location`;
    await load('script', { src: url(a, 's1', { body, h: 'content-type: text/javascript' }) });
    return window.asked;
  },
  'scripts: from data: and blob: URLs, and by the descriptor of eval': async () => {
    await load('script', { src: 'data:text/javascript,var s2 = location.origin' });
    const blob = new Blob(['export default location.origin'], { type: 'text/javascript' });
    const { value: run } = Object.getOwnPropertyDescriptor(window, 'eval');
    return [window.s2, (await import(URL.createObjectURL(blob))).default, run('location.origin')];
  },
  'scripts: document.domain': () =>
    [() => document.domain, () => (document.domain = 'example.com'), () => Document.prototype.domain].map(
      (step) => {
        try {
          return step();
        } catch ({ name }) {
          return name;
        }
      },
    ),

  'scripts: an SVG script from a data: URL': () => {
    const svg = document.body.appendChild(document.createElementNS('http://www.w3.org/2000/svg', 'svg'));
    const script = document.createElementNS(svg.namespaceURI, 'script');
    script.setAttributeNS('http://www.w3.org/1999/xlink', 'href', 'data:,postMessage(location.origin, "*")');
    svg.append(script);
    return message();
  },
  'scripts: integrity, also behind a redirect': async () => {
    const [body, h] = ['top.location', 'content-type: text/javascript'];
    const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(body)));
    const outcomes = [];
    for (const hash of [btoa(String.fromCharCode(...digest)), `${'A'.repeat(43)}=`]) {
      const target = () => url(a, `i${outcomes.length}`, { body, h });
      for (const src of [target, () => redirect(a, 'ir', 302, target())])
        outcomes.push(await load('script', { integrity: `sha256-${hash}`, src: src() }));
    }
    return outcomes;
  },
  'scripts: long ones, in the encodings of the page and of the response': async () => {
    const results = [];
    for (const charset of ['', ';charset=utf-8', ';charset=windows-1251', ';charset=shift_jis']) {
      const body = 'self.long = ["é", location.origin];';
      await load('script', {
        src: url(a, 'e1', { body, repeat: 1500, h: `content-type: text/javascript${charset}` }),
      });
      results.push(self.long);
    }
    return results;
  },
  'cookies: a request carries what was written just before it': async () => {
    const stale = [];
    for (let count = 0; count < 150; count++) {
      for (const name of ['k1', 'k2', 'k3']) document.cookie = `${name}=${count}; max-age=60`;
      await (count % 2 ? read(url(a, `k${count}`)) : load('img', { src: url(a, `k${count}`) }));
      const [[sent]] = await seen(`k${count}`, 'cookie', 1);
      if (!sent?.includes(`k3=${count}`)) stale.push(count);
    }
    return [stale, performance.getEntriesByType('resource').filter(({ name }) => name.includes('/wrote/'))];
  },
  'cache: what is fresh, stale, changed and not to be stored': async () => {
    const twice = async (name, options, between = () => {}, init) => {
      const first = await read(url(a, name, options));
      await pause(100);
      await between(url(a, name, options));
      await pause(100);
      return [first, await read(url(a, name, options), init), await seen(name, 'method if-none-match')];
    };
    const cache = 'max-age=60';
    return Promise.all([
      twice('c1', { cache }),
      twice('c2', { cache: 'no-cache', etag: 1 }),
      twice('c3', { cache: 'no-store', etag: 1 }),
      twice('c4', { cache }, (target) => read(target, { method: 'POST' })),
      twice('c5', { cache, etag: 1 }, undefined, { cache: 'reload' }),
      twice('c6', { cache, etag: 1 }, undefined, { cache: 'no-cache' }),
      twice('c7', { cache, h: 'vary: x-mine' }, undefined, { headers: { 'x-mine': '1' } }),
    ]);
  },
};
