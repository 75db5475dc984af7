// Each runs in a page of the origin `a`, and must give on every engine what it gives with no proxy.
import {
  a,
  add,
  b,
  c,
  cyrillic,
  load,
  message,
  only,
  page,
  pause,
  read,
  redirect,
  seen,
  socket,
  url,
  xhr,
} from './tools.js';

export const PROBES = {
  'cors: a response that allows nothing': async () => [
    await read(url(b, 'c1')),
    await read(url(c, 'c1'), { credentials: 'include' }),
    await xhr('GET', url(c, 'c1')),
  ],
  'cors: the wildcard, without credentials and with': async () => {
    const target = url(c, 'c2', { h: 'access-control-allow-origin: *' });
    return [await read(target), await read(target, { credentials: 'include' })];
  },
  'cors: modes': async () => [
    await read(url(c, 'c3'), { mode: 'no-cors' }),
    await read(url(c, 'c3', { cors: 1 }), { mode: 'same-origin' }),
    await read(url(a, 'c3'), { mode: 'no-cors' }),
  ],
  'cors: exposed headers': async () => {
    const h = ['x-one: 1', 'x-two: 2', 'access-control-expose-headers: X-One', 'set-cookie: c4=1'];
    const shown = async (origin) => {
      const { headers } = await fetch(url(origin, 'c4', { cors: 1, h }));
      return ['x-one', 'x-two', 'content-type', 'set-cookie'].map((name) => headers.get(name));
    };
    return [await shown(c), await shown(a)];
  },
  'cors: a preflight, and its cache': async () => {
    const send = () =>
      read(url(c, 'c5', { cors: 1, h: 'access-control-max-age: 60' }), {
        method: 'PUT',
        headers: { 'x-mine': '1' },
      });
    return [
      await send(),
      await send(),
      await seen('c5', 'method origin x-mine access-control-request-headers access-control-request-method'),
    ];
  },
  'cors: a refused preflight stops the request': async () => [
    await read(url(c, 'c6', { h: 'access-control-allow-origin: *' }), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '1',
    }),
    await seen('c6', 'method'),
  ],
  'cors: elements': async () => {
    const script = { body: '', h: 'content-type: text/javascript' };
    return [
      await load('script', { src: url(c, 'c7', script) }),
      await load('script', { crossOrigin: 'anonymous', src: url(c, 'c7b', script) }),
      await load('script', { type: 'module', src: url(c, 'c7c', script) }),
      await load('script', { type: 'module', src: url(c, 'c7d', { ...script, cors: 1 }) }),
    ];
  },
  'cors: in a worker': () => {
    const body = `fetch(${JSON.stringify(url(c, 'c8'))}).catch((error) => error).then(async ({ name }) => postMessage([name, (await fetch('/r/c8')).status]))`;
    return new Promise(
      (resolve) =>
        (new Worker(url(a, 'c8w', { body, h: 'content-type: text/javascript' })).onmessage = ({ data }) =>
          resolve(data)),
    );
  },
  'cors: in a frame of another origin whose window was touched before it loaded': () => {
    void add('iframe', {
      src: page(
        b,
        'c9p',
        `Promise.all([read(url(a, 'c9')), read('/r/c9'), socket(url(b, 'c9'))]).then(([x, y, { origin }]) => parent.postMessage([x, y, origin], '*'))`,
      ),
    }).contentWindow;
    return message();
  },
  'cors: in a srcdoc frame': () => {
    add('iframe', {
      srcdoc: `<script>Promise.all(['${a}', '${c}'].map((origin) => fetch(origin + '/r/c10').then((response) => response.status, (error) => error.name))).then((all) => parent.postMessage(all, '*'))</script>`,
    });
    return message();
  },

  'headers: who asks': async () => {
    for (const origin of [a, b, c]) await read(url(origin, 'h1', { cors: 1 }));
    await read(url(a, 'h1'), { method: 'POST', body: 'x' });
    await read(url(c, 'h1'), { method: 'POST', mode: 'no-cors' });
    await load('img', { src: url(c, 'h1') });
    await load('script', { src: url(b, 'h1', { body: '', h: 'content-type: text/javascript' }) });
    return seen('h1', 'method origin referer sec-fetch-site sec-fetch-mode sec-fetch-dest');
  },
  'headers: a referrer policy on a request': async () => {
    for (const referrerPolicy of ['no-referrer', 'origin', 'same-origin', 'unsafe-url'])
      for (const origin of [a, c]) await read(url(origin, 'h2', { cors: 1 }), { referrerPolicy });
    return seen('h2', 'referer origin');
  },
  'headers: a referrer policy on a page': async () => {
    await load('iframe', { src: page(a, 'h3p', `read(url(a, 'h3'))`, ['referrer-policy: origin']) });
    return seen('h3', 'referer', 1);
  },
  'headers: a frame, and its own navigation': async () => {
    add('iframe', { src: page(c, 'h4', `location.href = url(a, 'h4')`) });
    const all = await seen('h4', 'referer sec-fetch-site sec-fetch-mode sec-fetch-dest', 2);
    return all;
  },
  'headers: a form into a frame': async () => {
    add('iframe', { name: 'h5' });
    add('form', {
      method: 'post',
      target: 'h5',
      action: url(c, 'h5'),
      innerHTML: '<input name=q value=1>',
    }).submit();
    return seen('h5', 'method origin referer body sec-fetch-site sec-fetch-dest', 1);
  },

  'cookies: credentials modes': async () => {
    await read(url(a, 'k1s', { h: 'set-cookie: k1=1; Path=/' }));
    await read(url(a, 'k1s', { h: 'set-cookie: k1omit=1; Path=/' }), { credentials: 'omit' });
    for (const origin of [a, b])
      for (const credentials of ['omit', 'same-origin', 'include'])
        await read(url(origin, 'k1', { cors: 1 }), { credentials });
    return (await seen('k1')).map(({ cookie }) => only('k1', cookie));
  },
  'cookies: HttpOnly': async () => {
    await read(
      url(a, 'k2', { h: ['set-cookie: k2=server; HttpOnly; Path=/', 'set-cookie: k2open=1; Path=/'] }),
    );
    document.cookie = 'k2=script; Path=/';
    document.cookie = 'k2own=1; HttpOnly; Path=/';
    await read(url(a, 'k2'));
    return [only('k2', document.cookie), only('k2', (await seen('k2'))[1].cookie)];
  },
  'cookies: prefixes and domains': async () => {
    const lines = [
      '__Secure-k3=1',
      '__Host-k3a=1; Secure; Path=/r',
      '__Host-k3b=1; Secure; Path=/',
      'k3c=1; Domain=example.com',
      'k3d=1; SameSite=None',
    ];
    await read(url(a, 'k3', { h: lines.map((line) => `set-cookie: ${line}`) }));
    await read(url(a, 'k3'));
    return only('', (await seen('k3'))[1].cookie).filter((pair) => pair.includes('k3'));
  },
  'cookies: another site cannot set a Lax cookie from inside this one': async () => {
    const target = url(c, 'k4', { cors: 1, h: 'set-cookie: k4=1; Path=/; SameSite=Lax' });
    for (let time = 0; time < 2; time++) await read(target, { credentials: 'include' });
    add('iframe', {
      src: page(
        c,
        'k4p',
        `document.cookie = 'k4s=1; Path=/'; parent.postMessage(only('k4', document.cookie), '*')`,
      ),
    });
    return [await message(), only('k4', (await seen('k4'))[1].cookie)];
  },
  'cookies: on the way of a redirect': async () => {
    await read(url(a, 'k5r', { status: 302, h: ['set-cookie: k5=1; Path=/', `location: ${url(a, 'k5')}`] }));
    return [only('k5', document.cookie), only('k5', (await seen('k5'))[0].cookie)];
  },
  "cookies: on a WebSocket's handshake": async () => {
    await socket(url(a, 'k6', { h: 'Set-Cookie: k6=1; Path=/' }));
    await read(url(a, 'k6'));
    const { origin, cookie } = await socket(url(b, 'k6'));
    return [only('k6', (await seen('k6'))[0].cookie), origin, only('k6', cookie)];
  },

  'redirects: method and body': async () => {
    for (const status of [301, 302, 303, 307, 308])
      for (const method of ['POST', 'PUT'])
        await read(redirect(a, 'r1r', status, '/r/r1'), { method, body: 'x' });
    return seen('r1', 'method body content-type');
  },
  'redirects: Authorization stays with its origin': async () => {
    for (const origin of [a, c])
      await read(redirect(a, 'r2r', 307, url(origin, 'r2', { cors: 1 })), {
        headers: { authorization: 'Bearer 1' },
      });
    return seen('r2', 'method authorization origin');
  },
  'redirects: through another origin and back': async () => {
    const there = redirect(c, 'r3', 302, url(a, 'r3', { cors: 1 }), { cors: 1 });
    return [
      (await read(redirect(a, 'r3', 302, there))).slice(1),
      await seen('r3', 'origin sec-fetch-site'),
      await read(redirect(a, 'r3b', 302, url(c, 'r3b'))),
    ];
  },
  'redirects: what the page sees': async () => {
    const target = redirect(a, 'r4', 302, '/r/r4end');
    const { url: last, redirected } = await fetch(target);
    return [
      last,
      redirected,
      await read(target, { redirect: 'manual' }),
      await read(target, { redirect: 'error' }),
      await read(redirect(a, 'r4', 302, url(c, 'r4')), { mode: 'no-cors' }),
    ];
  },
  'redirects: of a frame': () => {
    add('iframe', {
      src: `${redirect(b, 'r5', 302, page(a, 'r5p', `parent.postMessage([location.pathname, location.hash, document.referrer], '*')`))}#end`,
    });
    return message();
  },

  'messages: targetOrigin': async () => {
    const src = page(
      c,
      'm1',
      `const got = []; onmessage = ({ data }) => got.push(data) && data === 'last' && parent.postMessage(got, a)`,
    );
    const frame = await new Promise((resolve) =>
      add('iframe', { src, onload: ({ target }) => resolve(target) }),
    );
    frame.contentWindow.postMessage('for a', a);
    frame.contentWindow.postMessage('for the sender', '/');
    frame.contentWindow.postMessage('by default');
    frame.contentWindow.postMessage('for b', { targetOrigin: b });
    frame.contentWindow.postMessage('for c', `${c}/any/path`);
    frame.contentWindow.postMessage('options', { targetOrigin: c });
    frame.contentWindow.postMessage('last', '*');
    return message();
  },
  'messages: to the parent, for another origin': () => {
    add('iframe', {
      src: page(
        c,
        'm2',
        `parent.postMessage('token', c); parent.postMessage('token', b); parent.postMessage(0, a)`,
      ),
    });
    return message();
  },
  'messages: a target that is no origin': () => {
    try {
      return postMessage(1, 'nonsense') ?? 'sent';
    } catch ({ name }) {
      return name;
    }
  },
  'popups: a message to the opener': () => {
    open(page(c, 'p1', `opener.postMessage('hello', a); close()`), 'p1', 'popup');
    return message();
  },
  'popups: one that opens blank, and is redirected': async () => {
    const popup = open('', 'p2', 'popup');
    await pause(50);
    popup.location.replace(
      redirect(c, 'p2r', 302, page(a, 'p2', `opener.postMessage({ code: 1 }, location.origin); close()`)),
    );
    return message();
  },

  'clicks: a listener that is added on the way cancels the link': async () => {
    const code = `addEventListener('click', () => addEventListener('click', (event) => event.preventDefault()), true);
      add('a', { href: url(a, 'n1') }).click(); pause(300).then(() => parent.postMessage('stayed', '*'))`;
    add('iframe', { src: page(a, 'n1p', code) });
    return [await message(), await seen('n1')];
  },

  'charsets: links, forms and scripts of a windows-1251 page': async () => {
    const script = cyrillic('s1s', 'text/javascript', 'var word = "да"');
    const style = cyrillic('s1c', 'text/css', 'body::after { content: "да" }');
    const html = `<meta charset=windows-1251><link rel=stylesheet href="${style}"><script src="${script}"></script><body><a href="/r/s1?w=да">да</a><iframe name=f></iframe><form action=/r/s1 target=f><input name=w value=да></form>
      <script>onload = async () => { await fetch('/r/s1?w=' + word); document.forms[0].submit();
      await new Promise((resolve) => (document.querySelector('iframe').onload = resolve));
      parent.postMessage([word, document.links[0].text, document.characterSet, getComputedStyle(document.body, '::after').content], '*'); document.links[0].click() }</script>`;
    add('iframe', { src: cyrillic('s1p', 'text/html', html) });
    return [await message(), await seen('s1', 'w', 3)];
  },
  "charsets: a script's own label wins": async () => {
    await load('script', { src: cyrillic('s2', 'text/javascript; charset=cp1251', 'var s2 = "да"') });
    await load('script', {
      src: url(a, 's2', { body: '\ufeffvar s2b = "да"', h: 'content-type: text/javascript; charset=koi8-r' }),
    });
    return [window.s2, window.s2b];
  },

  'logins: a name and password for XHR': async () => [
    await xhr('GET', url('', 'l1/in', { login: 'name:p w' }), true, 'name', 'p w'),
    await seen('l1', 'authorization'),
  ],
  'logins: are not sent to another origin': async () => {
    await xhr('GET', url('', 'l2/in', { login: 'two:pw' }), true, 'two', 'pw');
    await read(url(b, 'l2b/in', { cors: 1 }), { credentials: 'include' });
    return [await read(url(a, 'l2/next', { login: 'two:pw' })), await seen('l2b', 'authorization')];
  },

  'aborts: before the headers': async () => {
    const [stop, request] = [new AbortController(), new XMLHttpRequest()];
    const reading = read(url(a, 'a1', { hang: 1 }), { signal: stop.signal });
    request.open('GET', url(a, 'a1x', { hang: 1 }));
    request.send();
    await Promise.all([seen('a1', '', 1), seen('a1x', '', 1)]);
    stop.abort();
    request.abort();
    return [await reading, (await seen('a1', '', 2))[1], (await seen('a1x', '', 2))[1]];
  },
  'aborts: in the body': async () => {
    const stop = new AbortController();
    await (await fetch(url(a, 'a2', { hang: 'body' }), { signal: stop.signal })).body.getReader().read();
    stop.abort();
    return (await seen('a2', '', 2))[1];
  },
  'aborts: with the frame': async () => {
    const frame = add('iframe', { src: page(a, 'a3p', `fetch(url(a, 'a3', { hang: 1 }))`) });
    await seen('a3', '', 1);
    frame.remove();
    return (await seen('a3', '', 2))[1];
  },

  'scripts: their own URL in a stack trace': async () => {
    await load('script', {
      src: url(a, 'o1/lib.js', { body: 'var o1 = new Error().stack', h: 'content-type: text/javascript' }),
    });
    return /http[^?]*/.exec(window.o1)[0];
  },
  'scripts: trustedTypes': () => {
    'use strict';
    if (!window.trustedTypes) window.trustedTypes = { createPolicy: (_, rules) => rules };
    const policy = window.trustedTypes.createPolicy('o2', { createHTML: (html) => html });
    return [
      typeof window.TrustedHTML,
      add('p', { innerHTML: policy.createHTML('<a href="/x">x</a>') }).firstChild.href,
    ];
  },
  'scripts: a module worker has no importScripts to call': () => {
    const body = `try { importScripts('data:,'); postMessage('classic') } catch (error) { postMessage(error.name) }`;
    const worker = new Worker(url(a, 'o3', { body, h: 'content-type: text/javascript' }), { type: 'module' });
    return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
  },
  'scripts: history keeps to the origin': () => {
    try {
      return history.replaceState(null, '', `${c}/`) ?? 'moved';
    } catch ({ name }) {
      return name;
    }
  },
  'data: a frame': () => {
    add('iframe', {
      src: `data:text/html,<script>fetch('${encodeURIComponent(url(a, 'd1', { cors: 1 }))}').then((response) => response.text()).then((text) => parent.postMessage(text, '*'))</script>`,
    });
    return message().then(([text]) => text);
  },
  'data: a worker': () => {
    const worker = new Worker(
      `data:text/javascript,fetch('${encodeURIComponent(url(a, 'd2', { cors: 1 }))}').then((response) => response.text()).then((text) => postMessage(text))`,
    );
    return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
  },
};
