/* global probe, site, same, eventually, add, unique, inFrame, act */

function talkTo(origin, transfer) {
  return inFrame(
    (id) => ({ src: `${origin}/frames/act.html?id=${id}&do=listen` }),
    (frame) =>
      frame.addEventListener('load', () => frame.contentWindow.postMessage({ a: [1] }, origin, transfer)),
  );
}

probe('frames.same-origin', async () => same(await act('href'), `${site.origin}/frames/act.html`));

probe('frames.other-origin', async () => {
  same(await act('href', `${site.other}/frames/act.html`), `${site.other}/frames/act.html`);
});

probe('frames.parent', async () => same(await act('parent'), [true, true, site.href]));

probe('frames.message', async () => same(await talkTo(site.other), [{ a: [1] }, site.origin, true]));

probe('frames.message-port', async () => {
  const { port1, port2 } = new MessageChannel();
  const heard = new Promise((resolve) => (port1.onmessage = ({ data }) => resolve(data)));
  await talkTo(site.origin, [port2]);
  same(await heard, 'by port');
});

probe('frames.message-sender', async () => {
  const id = unique();
  const frame = add('iframe', { src: `${site.other}/frames/act.html?id=${id}&do=href` });
  const sender = await new Promise((resolve) => {
    addEventListener('message', ({ data, origin, source }) => {
      if (data && data.id === id) resolve([origin, source === frame.contentWindow]);
    });
  });
  frame.remove();
  same(sender, [site.other, true]);
});

probe('frames.srcdoc', async () => {
  const srcdoc = (id) =>
    `<img src="/image.png?w=61" onload="parent.postMessage({ id: '${id}', value: this.naturalWidth }, '*')"
      onerror="parent.postMessage({ id: '${id}', error: 'the image failed' }, '*')">`;
  same(await inFrame((id) => ({ srcdoc: srcdoc(id) })), 61);
});

// Editors and advertisements fill an empty frame.
probe('frames.written', async () => {
  const inner = add('iframe').contentDocument;
  inner.open();
  inner.write(`<img src="${site.origin}/image.png?w=62">`);
  inner.close();
  await eventually(() => inner.querySelector('img').naturalWidth, 62);
});
