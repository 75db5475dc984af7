// The same kinds as in probes.js, by their less usual ways in.
import { a, add, b, c, load, message, only, page, pause, read, redirect, seen, url, xhr } from './tools.js';

export const EDGE_PROBES = {
  'cors: XHR, with credentials and with a preflight': async () => {
    const send = (target, prepare) =>
      new Promise((resolve) => {
        const request = new XMLHttpRequest();
        request.open('GET', target);
        prepare(request);
        request.onloadend = () => resolve([request.status, request.getResponseHeader('x-one')]);
        request.send();
      });
    const wildcard = url(c, 'e1', { h: ['access-control-allow-origin: *', 'x-one: 1'] });
    return [
      await send(wildcard, () => {}),
      await send(wildcard, (request) => (request.withCredentials = true)),
      await send(url(c, 'e1b', { cors: 1 }), (request) => request.setRequestHeader('x-mine', '1')),
      await seen('e1b', 'method access-control-request-headers'),
    ];
  },
  'cors: an event stream': async () => {
    const listen = (more) =>
      new Promise((resolve) => {
        const source = new EventSource(
          url(c, 'e2', { body: 'data: 1\n\n', h: 'content-type: text/event-stream', ...more }),
        );
        source.onmessage = source.onerror = ({ type, origin }) => (source.close(), resolve([type, origin]));
      });
    return [await listen(), await listen({ cors: 1 })];
  },
  'cors: a font': async () => {
    await new FontFace('e3', `url("${url(c, 'e3')}")`).load().catch(() => {});
    return seen('e3', 'origin sec-fetch-mode sec-fetch-dest', 1);
  },
  "cors: another site's image taints a canvas": async () => {
    const svg = {
      body: '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
      h: 'content-type: image/svg+xml',
    };
    const readBack = async (properties) => {
      const image = Object.assign(new Image(), properties);
      await new Promise((resolve) => (image.onload = image.onerror = resolve));
      const context = document.createElement('canvas').getContext('2d');
      try {
        context.drawImage(image, 0, 0);
        return context.getImageData(0, 0, 1, 1).width;
      } catch ({ name }) {
        return name;
      }
    };
    return [
      await readBack({ src: url(a, 'e4', svg) }),
      await readBack({ src: url(c, 'e4', svg) }),
      await readBack({ crossOrigin: '', src: url(c, 'e4', { ...svg, cors: 1 }) }),
    ];
  },
  "cors: another site's style sheet applies, and cannot be read": async () => {
    const href = url(c, 'e5', { body: 'body { order: 5 }', h: 'content-type: text/css' });
    const link = await new Promise((resolve) =>
      add('link', { rel: 'stylesheet', href, onload: ({ target }) => resolve(target) }),
    );
    const { order } = getComputedStyle(document.body);
    try {
      return [order, link.sheet.cssRules.length];
    } catch ({ name }) {
      return [order, name];
    }
  },
  'cors: a resource policy, and nosniff': async () => {
    const script = (...h) => load('script', { src: url(c, 'e6', { body: '', h }) });
    return [
      await script('content-type: text/javascript', 'cross-origin-resource-policy: same-origin'),
      await script('content-type: text/javascript', 'cross-origin-resource-policy: cross-origin'),
      await script('content-type: text/plain', 'x-content-type-options: nosniff'),
    ];
  },
  "cors: a worker from another site's script": () =>
    new Promise((resolve) => {
      const worker = new Worker(url(c, 'e7', { body: 'postMessage(1)', h: 'content-type: text/javascript' }));
      worker.onmessage = worker.onerror = ({ type }) => resolve(type === 'message');
    }).catch(() => false),
  'headers: a beacon': async () => {
    navigator.sendBeacon(url(c, 'e8'), 'x');
    return seen('e8', 'method origin referer body sec-fetch-site sec-fetch-mode', 1);
  },
  'headers: a referrer policy in a meta element and on an element': async () => {
    const code = `add('meta', { name: 'referrer', content: 'no-referrer' }); read(url(a, 'e9'))`;
    await load('iframe', { src: page(a, 'e9p', code) });
    await seen('e9', '', 1);
    await load('img', { referrerPolicy: 'origin', src: url(a, 'e9') });
    await load('iframe', { referrerPolicy: 'no-referrer', src: url(a, 'e9') });
    await read(url(a, 'e9'), { referrer: '/elsewhere' });
    return seen('e9', 'referer sec-fetch-site');
  },
  'headers: a page cannot forge them': async () => {
    const headers = { origin: c, referer: c, cookie: 'e10=1', 'sec-fetch-site': 'none' };
    await read(url(a, 'e10'), { method: 'POST', headers });
    await read(url(a, 'e10'), { referrer: `${c}/forged` });
    const all = await seen('e10', 'origin referer sec-fetch-site cookie');
    return all.map((one) => [...one.slice(0, 3), only('e10', one[3])]);
  },
  'headers: the referrer after pushState': async () => {
    await load('iframe', {
      src: page(a, 'e11p', `history.pushState(0, '', '/pushed?x'); read(url(a, 'e11'))`),
    });
    return seen('e11', 'referer', 1);
  },
  'cookies: written by script, and sent at once': async () => {
    document.cookie = 'e12=1; Path=/';
    await read(url(a, 'e12'));
    document.cookie = 'e12=; Path=/; Max-Age=0';
    await read(url(a, 'e12'));
    return (await seen('e12')).map(({ cookie }) => only('e12', cookie));
  },
  'cookies: cookieStore': async () => {
    await read(url(a, 'e13s', { h: ['set-cookie: e13a=1; Path=/', 'set-cookie: e13h=1; Path=/; HttpOnly'] }));
    // A page must be ready for a browser without it, and must never get the proxy's own.
    if (self.cookieStore) await cookieStore.set('e13b', '2');
    else document.cookie = 'e13b=2; Path=/';
    const all = await (self.cookieStore?.getAll() ?? document.cookie.split('; '));
    const names = all.map((one) => one.name ?? one.split('=')[0]);
    await read(url(a, 'e13'));
    return [
      names.filter((name) => /^(e13|proxyctl)/.test(name)).sort(),
      only('e13', (await seen('e13'))[0].cookie),
    ];
  },
  'redirects: without end, and to another scheme': async () => [
    await read(url(a, 'e14', { status: 302, h: 'location: #again' })),
    (await seen('e14')).length,
    await read(redirect(a, 'e14b', 302, 'data:,x')),
  ],
  'redirects: of a form, a module and a style sheet': async () => {
    add('iframe', { name: 'e15' });
    const action = redirect(a, 'e15r', 307, url(b, 'e15'));
    add('form', { method: 'post', target: 'e15', action, innerHTML: '<input name=q value=1>' }).submit();
    const module = url(a, 'e15m/m.js', {
      body: 'export default import.meta.url',
      h: 'content-type: text/javascript',
    });
    const css = url(a, 'e15c/s.css', { body: '@import "next.css";', h: 'content-type: text/css' });
    await load('link', { rel: 'stylesheet', href: redirect(a, 'e15r', 302, css) });
    return [
      await seen('e15', 'method body origin', 1),
      (await import(redirect(a, 'e15r', 302, module))).default.split('?')[0],
      (await seen('e15c', '', 2)).length,
    ];
  },
  'messages: source, ports and a reply': () => {
    const code = `onmessage = ({ source, origin, ports }) => source.postMessage([origin, source === parent, ports.length], origin)`;
    add('iframe', {
      src: page(c, 'e16', code),
      onload: ({ target }) => target.contentWindow.postMessage(1, c, [new MessageChannel().port1]),
    });
    return message();
  },
  'messages: a broadcast stays with its origin': async () => {
    const [channel, got] = [new BroadcastChannel('e17'), []];
    channel.onmessage = ({ data, origin }) => got.push([data, origin]);
    for (const origin of [c, a])
      await load('iframe', { src: page(origin, 'e17', `new BroadcastChannel('e17').postMessage(1)`) });
    while (got.length === 0) await pause(20);
    await pause(100);
    return [channel.name, got];
  },
  'popups: messages both ways, and closed': async () => {
    const code = `onmessage = ({ data, origin }) => (opener.postMessage([data, origin], a), close()); opener.postMessage('ready', '*')`;
    const popup = open(page(c, 'e18', code), 'e18', 'popup');
    const source = await new Promise((resolve) =>
      addEventListener('message', (event) => resolve(event.source), { once: true }),
    );
    popup.postMessage('not for it', b);
    popup.postMessage('for it', c);
    const reply = await message();
    while (!popup.closed) await pause(20);
    return [source === popup, reply];
  },
  'popups: noopener': async () => {
    const code = `read(url(c, 'e19', { w: opener === null })).then(() => close())`;
    return [open(page(c, 'e19p', code), '_blank', 'noopener'), await seen('e19', 'w', 1)];
  },
  'charsets: a byte order mark, a header over a meta element, and Shift_JIS': async () => {
    const report = `<script>parent.postMessage([document.characterSet, document.title], '*')</script>`;
    const hex = (text, wide) =>
      [...text].map((char) => char.charCodeAt(0).toString(16).padStart(2, '0') + (wide ? '00' : '')).join('');
    const shown = (type, bytes) => {
      add('iframe', { src: url(a, 'e20', { hex: bytes, h: `content-type: ${type}` }) });
      return message().then(([data]) => data);
    };
    return [
      (await shown('text/html; charset=koi8-r', `fffe${hex(`<title>\xe9</title>${report}`, true)}`))[1],
      await shown('text/html; charset=koi8-r', hex(`<meta charset=utf-8><title>\xc4\xc1</title>${report}`)),
      await shown(
        'text/html',
        hex(
          `<meta http-equiv=content-type content="text/html; charset=sjis"><title>\x95\x5c</title>${report}`,
        ),
      ),
    ];
  },
  'charsets: @charset, accept-charset and XHR': async () => {
    const hex = (text) => [...text].map((char) => char.charCodeAt(0).toString(16).padStart(2, '0')).join('');
    const css = hex('@charset "koi8-r"; p::after { content: "\xc4\xc1" }');
    await load('link', {
      rel: 'stylesheet',
      href: url(a, 'e21c', { hex: css, h: 'content-type: text/css' }),
    });
    add('iframe', { name: 'e21' });
    const innerHTML = '<input name=w value="да€">';
    add('form', { target: 'e21', action: '/r/e21', acceptCharset: 'koi8-r', innerHTML }).submit();
    return [
      getComputedStyle(add('p'), '::after').content,
      await seen('e21', 'w', 1),
      await xhr('GET', url(a, 'e21x', { hex: 'c4c1', h: 'content-type: text/plain; charset=koi8-r' })),
    ];
  },
  'aborts: an event stream, a timeout and a cancelled body': async () => {
    const source = new EventSource(url(a, 'e22s', { hang: 1 }));
    await seen('e22s', '', 1);
    source.close();
    const timedOut = await read(url(a, 'e22t', { hang: 1 }), { signal: AbortSignal.timeout(500) });
    await (await fetch(url(a, 'e22b', { hang: 'body' }))).body.cancel();
    const ends = await Promise.all(['e22s', 'e22t', 'e22b'].map((name) => seen(name, '', 2)));
    return [timedOut, ends.map((all) => all[1])];
  },
  'aborts: with a worker': async () => {
    const body = `fetch(${JSON.stringify(url(a, 'e23', { hang: 1 }))})`;
    const worker = new Worker(url(a, 'e23w', { body, h: 'content-type: text/javascript' }));
    await seen('e23', '', 1);
    worker.terminate();
    return (await seen('e23', '', 2))[1];
  },
  'scripts: their own URL in an error event and a worker': async () => {
    const script = (name, body) => url(a, name, { body, h: 'content-type: text/javascript' });
    const thrown = new Promise((resolve) =>
      addEventListener('error', (event) => (event.preventDefault(), resolve(event.filename)), { once: true }),
    );
    await load('script', { src: script('e24/a.js', 'var e24 = document.currentScript.src; throw 1') });
    const worker = new Worker(script('e24/w.js', 'postMessage([location.href, new Error().stack])'));
    const inWorker = await new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    return [window.e24, await thrown, ...inWorker].map((text) => /http[^?]*/.exec(text)?.[0]);
  },
  'scripts: globals that a page may replace': () => {
    add('iframe', {
      src: page(
        a,
        'e25',
        `'use strict'; const up = parent, failed = [];
        for (const name of 'fetch XMLHttpRequest WebSocket EventSource Worker Request open postMessage origin self parent frames opener length name trustedTypes Function BroadcastChannel navigation'.split(' '))
          try { const before = window[name]; window[name] = 'mine'; if (window[name] !== 'mine') failed.push(name); window[name] = before } catch { failed.push(name + '!') }
        up.postMessage(failed, '*')`,
      ),
    });
    return message();
  },
  'data: what a frame loads, and a blob frame': async () => {
    const html = (name) =>
      `<img src="${url(a, name)}"><script src="${url(a, name)}"></script><link rel=stylesheet href="${url(a, name)}">`;
    add('iframe', { src: `data:text/html;base64,${btoa(html('e26'))}` });
    add('iframe', { src: URL.createObjectURL(new Blob([html('e26b')], { type: 'text/html' })) });
    const kinds = async (name) => (await seen(name, 'sec-fetch-dest', 3)).flat().sort();
    return [await kinds('e26'), await kinds('e26b')];
  },
  'data: a module worker, importScripts and a module': async () => {
    const script = (body) => url(a, 'e27', { body, cors: 1, h: 'content-type: text/javascript' });
    const data = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
    const run = (code, options) =>
      new Promise((resolve) => (new Worker(data(code), options).onmessage = (event) => resolve(event.data)));
    return [
      await run(`importScripts("${script('postMessage(1)')}")`),
      await run(`import "${script('postMessage(2)')}"`, { type: 'module' }),
      (await import(data(`export { default } from "${script('export default 3')}"`))).default,
    ];
  },
  'escapes: an object and an embed': async () => {
    add('object', { data: url(a, 'e28o', { h: 'content-type: text/html' }) });
    add('embed', { src: url(a, 'e28e', { h: 'content-type: text/html' }) });
    return Promise.all(['e28o', 'e28e'].map(async (name) => (await seen(name, 'method', 1))[0]));
  },
};
