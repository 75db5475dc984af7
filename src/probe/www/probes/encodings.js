/* global probe, same, next, add, getJson, act */

async function decompresses(coding) {
  same((await (await fetch(`/compressed/${coding}`)).text()) === 'squeeze me '.repeat(200), true);
}

probe('encodings.gzip', () => decompresses('gzip'));

probe('encodings.deflate', () => decompresses('deflate'));

probe('encodings.brotli', () => decompresses('br'));

probe('encodings.charset-header', async () => same(await act('text', '/charset/header'), 'café €'));

probe('encodings.charset-meta', async () => same(await act('text', '/charset/meta'), '日本語'));

probe('encodings.byte-order-mark', async () => same(await act('text', '/charset/bom'), '日本語'));

probe('encodings.script', async () => {
  await next(add('script', { src: '/charset/script' }));
  same(window.legacyText, 'café €');
});

probe('encodings.stylesheet', async () => {
  const element = add('i', { id: 'legacy' });
  await next(add('link', { rel: 'stylesheet', href: '/charset/style' }));
  same(getComputedStyle(element, '::after').content, '"café €"');
});

probe('encodings.url', async () => {
  const { url } = await getJson('/echo/é 日/a%2Fb//c?q=%2525&r=[ü]+|&type=x&dest=y');
  same(url, '/echo/%C3%A9%20%E6%97%A5/a%2Fb//c?q=%2525&r=[%C3%BC]+|&type=x&dest=y');
});
