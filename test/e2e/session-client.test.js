// What hammerhead's client gets wrong, or could: each case must give the same with and without the proxy.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serveSessions } from '../helpers/sessions.js';
import { site } from '../helpers/site.js';

/* global box */
const target = await site(t, {
  '/page/': `<!doctype html><div id="box"></div><script>
    window.message = () => new Promise((resolve) => addEventListener('message', ({ data }) => resolve(data), { once: true }));
    window.blank = () => document.body.appendChild(document.createElement('iframe'));
  </script>`,
  '/frame': '<script>parent.postMessage(location.href, "*")</script>',
  '/counted.js': 'export const { url } = import.meta; globalThis.runs = (globalThis.runs ?? 0) + 1',
  '/worker.js':
    'import("./counted.js").then(async ({ url }) => postMessage([url, location.href, (await fetch("x")).url]))',
  '/(fails).js': `class Odd extends Error { constructor(text) { super(text); this.name = 'Odd'; } }
    self.stacks = () => [new TypeError('a'), new Odd('b')].map(({ stack }) => stack);
    if (!self.document) postMessage(stacks());`,
  '/brief': (_, response) =>
    response
      .writeHead(200, { 'set-cookie': ['soon2=site; Max-Age=1', 'later=site; Max-Age=600; Path=/'] })
      .end(),
  '/dot.svg': (_, response) =>
    response
      .writeHead(200, { 'content-type': 'image/svg+xml' })
      .end('<svg xmlns="http://www.w3.org/2000/svg" width="2"/>'),
  '/told': ({ headers }, response) => response.end(`${headers.cookie} ${headers.authorization}`),
});

const CASES = {
  'a blank frame that gets a src': () => ((window.blank().src = '/frame'), window.message()),
  "a blank frame's location.replace": () => (
    window.blank().contentWindow.location.replace('/frame'),
    window.message()
  ),
  'a frame that is written into': () => {
    const { contentDocument } = window.blank();
    contentDocument.write('<script>parent.postMessage([location.host, top === parent], "*")</script>');
    contentDocument.close();
    return window.message();
  },
  'a form that targets a frame': () => {
    box.innerHTML = '<iframe name="q"></iframe><form action="/frame" target="q" method="post"></form>';
    box.lastChild.submit();
    return window.message();
  },
  'a listener that is added once, twice': () => {
    let count = 0;
    const listener = () => count++;
    for (let round = 0; round < 2; round++) {
      addEventListener('click', listener, { once: true });
      document.body.click();
    }
    return count;
  },
  'markup that is read back': () => {
    box.innerHTML = '<p title="<td>"></p><textarea><body></textarea><svg><use href="/s.svg#b"></use></svg>';
    return [box.innerHTML, box.firstChild.title, box.children[1].value];
  },
  'styles, srcsets, handlers and templates that are read back': () => {
    const url = `${location.origin}/a(1).png?b&amp;c`;
    box.innerHTML = `<p style="background: url(&quot;${url}&quot;)" onclick="location.reload()"></p>
      <img src="a.png" srcset="a.png 1x, ${url} 2x"><video poster="p.png" src="v.webm"></video><template><a href="t"></a></template>`;
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`p { background: url("${url}") }`);
    return [
      box.innerHTML,
      box.getHTML(),
      new XMLSerializer().serializeToString(box),
      sheet.cssRules[0].cssText,
    ];
  },
  'markup that begins with line breaks': () => {
    box.innerHTML = '<pre>\n\na</pre><textarea>\n\nb</textarea><pre>\nc</pre><a href="/x"></a>';
    return [box.textContent, box.innerHTML];
  },
  'markup from setHTMLUnsafe and execCommand': async () => {
    box.setHTMLUnsafe(`<img src="${location.origin}/dot.svg?a"><p contenteditable></p>`);
    box.lastChild.focus();
    document.execCommand('insertHTML', false, `<img src="${location.origin}/dot.svg?b">`);
    document.execCommand('insertImage', false, `${location.origin}/dot.svg?c`);
    await Promise.allSettled([...document.images].map((image) => image.decode()));
    return [box.innerHTML, [...document.images].map(({ naturalWidth }) => naturalWidth)];
  },
  'attribute nodes and mutation records': () => {
    box.innerHTML = '<a href="/old"></a><a></a><a href="/gone"></a>';
    const [first, second, third] = box.children;
    const observer = new MutationObserver(() => {});
    observer.observe(first, { attributeOldValue: true });
    first.getAttributeNode('href').value = '/new';
    second.setAttributeNode(first.getAttributeNode('href').cloneNode());
    third.toggleAttribute('href');
    const records = observer.takeRecords().map(({ attributeName, oldValue }) => [attributeName, oldValue]);
    return [records, box.innerHTML, second.href, second.attributes.href.value, third.hasAttributes()];
  },
  'URLs that an API makes up': () => [
    Response.redirect('/x').headers.get('location'),
    new Request('/x', { referrer: '/from' }).referrer,
    new Audio('/sound').getAttribute('src'),
    document.createElement('form').action,
  ],
  "a blob frame's message": () => {
    const html = '<script>parent.postMessage(0, "*")</script>';
    window.blank().src = URL.createObjectURL(new Blob([html], { type: 'text/html' }));
    return new Promise((resolve) =>
      addEventListener('message', ({ origin }) => resolve(origin), { once: true }),
    );
  },
  'a template in markup': () => {
    box.innerHTML = '<template><template><iframe src="/frame"></iframe></template></template>';
    box.append(box.firstChild.content.firstChild.content.cloneNode(true));
    return window.message();
  },
  'a srcset in markup': async () => {
    box.innerHTML = '<img srcset="/one.png 1x, /two.png 2x">';
    await box.firstChild.decode().catch(() => {});
    return box.firstChild.currentSrc;
  },
  'stack traces': async () => {
    const src = '/(fails).js?a=1';
    await new Promise((onload) =>
      box.append(Object.assign(document.createElement('script'), { src, onload })),
    );
    const { data } = await new Promise((resolve) => (new Worker(src).onmessage = resolve));
    // Rewriting moves the columns.
    return [...window.stacks(), ...data].map((stack) =>
      stack
        .split('\n', 2)
        .join()
        .replace(/:\d+\)$/, ''),
    );
  },
  "a link's parts": () =>
    ['https://e.test', '..', '?x', '#h', '//e.test:80/a b', 'mailto:a@b', ''].map((href) => {
      const link = Object.assign(document.createElement('a'), { href });
      return [link.href, link.pathname, link.hash, link.origin, link.getAttribute('href')];
    }),
  selectors: () => {
    box.innerHTML = '<a href="/x.css">x</a><input>';
    box.lastChild.focus();
    const selectors = ['[href="/x.css"]', 'a[href$=".css"]', 'a:not([href="/x.css"])', ':focus'];
    return selectors.map((selector) => document.querySelectorAll(selector).length);
  },
  'a computed style': () => {
    box.style.backgroundImage = 'url(a.png)';
    const style = getComputedStyle(box);
    return [style.backgroundImage, style.getPropertyValue('color'), [...style].length > 9];
  },
  subclasses: () =>
    [XMLHttpRequest, Blob, Image].map((Base) => {
      const Sub = class extends Base {};
      return new Sub() instanceof Sub;
    }),
  'a module worker': () =>
    new Promise(
      (resolve) => (new Worker('/worker.js', { type: 'module' }).onmessage = ({ data }) => resolve(data)),
    ),
  'a module runs once': async () => {
    await import('/counted.js');
    await new Promise((onload) =>
      box.append(
        Object.assign(document.createElement('script'), { type: 'module', src: '/counted.js', onload }),
      ),
    );
    return window.runs;
  },
  'cookies and credentials': async () => {
    for (const pair of ['u=é', 'k=1', 'k=2']) document.cookie = `${pair}; path=/`;
    const request = new Request('/told');
    request.headers.append('Authorization', 'A 1');
    const replies = [
      fetch(request, { credentials: 'omit' }),
      fetch('/told', Object.freeze({ headers: { authorization: 'B 2' } })),
    ];
    return [document.cookie, ...(await Promise.all(replies.map(async (reply) => (await reply).text())))];
  },
  'a cookie that is removed, and then read': async () => {
    const told = async () => (await (await fetch('/told')).text()).match(/gone/g);
    const replies = [];
    for (const ending of ['max-age=0', 'expires=Thu, 01 Jan 1970 00:00:00 GMT']) {
      document.cookie = 'gone=1; path=/';
      replies.push(await told());
      document.cookie = `gone=; path=/; ${ending}`;
      replies.push(document.cookie.includes('gone'), await told());
    }
    return replies;
  },
  'cookies that expire': async () => {
    document.cookie = 'soon=script; max-age=1';
    await fetch('/brief');
    while (/soon/.test(document.cookie)) await new Promise((resolve) => setTimeout(resolve, 50));
    return document.cookie.match(/later=\w+/)?.[0];
  },
  'pushState to another origin': () => {
    try {
      return history.pushState(null, '', 'https://e.test/');
    } catch (error) {
      return error.name;
    }
  },
};

const browser = await launch(t);
const [direct, proxied] = [await coldPage(t, browser), await coldPage(t, browser)];
await direct.goto(`${target.url}page/`);
await mountFrame(proxied, (await serveSessions(t)).url, { engine: 'session' });
await navigate(proxied, `${target.url}page/`);

for (const [name, run] of Object.entries(CASES)) {
  await t.test(name, async (t) =>
    t.strictSame(await inFrame(proxied, `(${run})()`), await direct.evaluate(`(${run})()`)),
  );
}
