// What libraries and frameworks do to a page, each cut down from one that did it.
import { a, add, c, load, message, page, pause, seen, url } from './tools.js';

export const LIBRARY_PROBES = {
  'libraries: a listener is added once, and may be an object': async () => {
    const [element, calls] = [add('p'), []];
    const listener = () => calls.push('function');
    element.addEventListener('x', listener);
    element.addEventListener('x', listener);
    element.addEventListener('x', listener, true);
    element.removeEventListener('x', listener, true);
    element.dispatchEvent(new Event('x'));
    addEventListener('message', { handleEvent: ({ data }) => calls.push(data) }, { once: true });
    postMessage('object', '*');
    await message();
    return calls;
  },
  'libraries: an async function made from text': () => {
    const AsyncFunction = (async () => {}).constructor;
    return new AsyncFunction('value', 'return [await value, location.origin]')(1);
  },
  'libraries: classes that extend hooked ones': () => {
    class Mine extends Request {}
    class Callable extends Function {}
    return [
      new Mine('/') instanceof Mine,
      new Callable('') instanceof Callable,
      Mine.constructor === Function,
    ];
  },
  'libraries: a Proxy with members named as a window has': () => {
    const keys = [];
    const state = new Proxy({}, { get: (_, key) => keys.push(key), set: (_, key) => keys.push(key) });
    state.top = state.parent + state.location;
    return keys;
  },
  'libraries: location, from a window under another name': () => {
    const view = window;
    const { location: place } = view;
    return [place.origin, Reflect.get(view, 'location').origin, place.ancestorOrigins.length];
  },
  'libraries: a worker tests for parent': () => {
    const body = 'postMessage([typeof parent, typeof top])';
    const worker = new Worker(url(a, 'l1', { body, h: 'content-type: text/javascript' }));
    return new Promise((resolve) => (worker.onmessage = worker.onerror = ({ data }) => resolve(data)));
  },
  'libraries: a global variable named parent': () => {
    add('iframe', {
      src: page(a, 'l2', 'const outer = parent; var parent = null; outer.postMessage([parent], "*")'),
    });
    return message();
  },
  'libraries: code in a text node, and in a handler': () => {
    const script = document.createElement('script');
    script.appendChild(document.createTextNode('window.paths = [location.pathname] // é'));
    document.body.append(script);
    const button = add('button');
    button.setAttribute('onclick', 'paths.push(location.pathname)');
    button.click();
    return [window.paths, script.textContent, button.outerHTML];
  },
  'libraries: a script is copied from a fetched page': () => {
    const html = '<script>"да" + location.host</script>';
    const [script] = new DOMParser().parseFromString(html, 'text/html').scripts;
    return [script.textContent, script.innerHTML, script.outerHTML];
  },
  'libraries: markup reads back as the browser parsed it': () => {
    const innerHTML = '<p><a href=x>1<p>2</a><pre>\n\n3</pre><svg><style/><image href="#i"/><g/></svg>';
    const element = add('div', { innerHTML });
    return [element.innerHTML, new XMLSerializer().serializeToString(element)];
  },
  'libraries: markup is written in pieces': () => {
    const pieces = [
      '<div id=w><a hr',
      'ef=x>1</a><scr',
      'ipt>window.o = loca',
      'tion.origin</scr',
      'ipt></div><p>',
    ];
    const code = `for (const piece of ${JSON.stringify(pieces)}) document.write(piece);`;
    add('iframe', { src: page(a, 'l3', `${code} parent.postMessage([w.innerHTML, o], "*")`) });
    return message();
  },
  'libraries: the style attribute follows the property': () => {
    const element = add('p');
    element.setAttribute('style', 'top: 1px');
    element.style.color = 'red';
    return [element.getAttribute('style'), element.outerHTML, element.style === element.style];
  },
  'libraries: an attribute is gone by every way of removing it': () =>
    [
      (link) => link.toggleAttribute('href'),
      (link) => link.removeAttributeNS(null, 'href'),
      (link) => link.removeAttributeNode(link.getAttributeNode('href')),
    ].map((remove) => {
      const link = add('a', { href: '/x' });
      remove(link);
      return [link.getAttribute('href'), link.outerHTML];
    }),
  'libraries: attributes of custom elements, and of XML': () => {
    const values = [];
    class Icon extends HTMLElement {
      static observedAttributes = ['src', 'action'];
      attributeChangedCallback(_name, _old, value) {
        values.push(value);
      }
    }
    customElements.define('an-icon', Icon);
    add('div', { innerHTML: '<an-icon src="/a" action="go"></an-icon>' }).firstChild.setAttribute(
      'src',
      '/b',
    );
    const xml = new DOMParser().parseFromString('<a/>', 'application/xml');
    xml.documentElement.setAttribute('href', 'x');
    return [values, new XMLSerializer().serializeToString(xml)];
  },
  'libraries: an SVG image is given a relative URL': () => {
    const image = add('div', { innerHTML: '<svg><image/></svg>' }).querySelector('image');
    image.setAttributeNS('http://www.w3.org/1999/xlink', 'xlink:href', 'r/l10');
    return seen('l10', 'method', 1);
  },
  'libraries: mutation records': () => {
    const [link, observer] = [add('a', { href: '/old' }), new MutationObserver(() => {})];
    observer.observe(link, { attributes: true, attributeOldValue: true });
    link.href = '/new';
    return observer.takeRecords().map(({ attributeName, oldValue }) => [attributeName, oldValue]);
  },
  'libraries: a style sheet selects by URL, and has a bracket in one': async () => {
    const textContent = `a[href^="/z"] { color: red; background: url("${c}/r/l4?(1)") }`;
    await load('style', { textContent });
    return [getComputedStyle(add('a', { href: '/z1', text: 'z' })).color, await seen('l4', 'method', 1)];
  },
  'libraries: storage through its prototype, and its event': async () => {
    const heard = new Promise((resolve) => addEventListener('storage', resolve, { once: true }));
    add('iframe', { src: page(a, 'l5', 'localStorage.l5 = 1') });
    const { key, storageArea } = await heard;
    const value = Storage.prototype.getItem.call(localStorage, 'l5');
    return [key, storageArea === localStorage, value, Object.keys(localStorage).includes('l5')];
  },
  'libraries: the names of databases and caches': async () => {
    await new Promise((resolve) => (indexedDB.open('l6').onsuccess = resolve));
    await (await caches.open('l6')).put('/l6', new Response('kept'));
    const names = [...(await indexedDB.databases()).map(({ name }) => name), ...(await caches.keys())];
    return [
      names.filter((name) => /l6|proxyctl/.test(name)),
      await (await caches.match(new Request('/l6'))).text(),
    ];
  },
  'libraries: the progress of an upload': async () => {
    const [request, events] = [new XMLHttpRequest(), {}];
    request.open('POST', '/r/l7');
    request.upload.onprogress = request.upload.onload = ({ type, loaded }) => (events[type] = loaded);
    request.send('x'.repeat(5000));
    await new Promise((resolve) => (request.onloadend = resolve));
    return events;
  },
  'libraries: fetch, borrowed from a blank frame': async () => {
    add('iframe');
    await pause(0);
    return (await frames[0].fetch(url(a, 'l8'))).text();
  },
  'libraries: a frame is sandboxed through its token list': async () => {
    const frame = document.createElement('iframe');
    frame.sandbox.add('allow-scripts', 'allow-same-origin');
    frame.src = page(a, 'l9', 'parent.postMessage(1, "*")');
    document.body.append(frame);
    return [await message(), frame.getAttribute('sandbox')];
  },
};
