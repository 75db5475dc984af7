/* global probe, site, same, eventually, next, byId, add, unique */

// An element whose `content` is an image takes that image's width, which proves that it loaded.
const widthBecomes = (id, width) => eventually(() => byId(id).offsetWidth, width);

probe('css.link', () => widthBecomes('css-link', 11));

probe('css.import', () => Promise.all([widthBecomes('css-quoted', 12), widthBecomes('css-absolute', 13)]));

probe('css.url', () => widthBecomes('css-url', 14));

probe('css.style-element', () => widthBecomes('css-element', 15));

probe('css.style-attribute', () => widthBecomes('css-attribute', 16));

probe('css.image-set', () => widthBecomes('css-image-set', 19));

probe('css.data-url', () => widthBecomes('css-data', 20));

probe('css.link-added', async () => {
  add('i', { id: 'css-added' });
  await next(add('link', { rel: 'stylesheet', href: `${site.origin}/files/css/added.css` }));
  await widthBecomes('css-added', 21);
});

probe('css.style-added', () => {
  const { id } = add('i', { id: unique() });
  add('style', { textContent: `#${id} { content: url("/image.png?w=17") }` });
  return widthBecomes(id, 17);
});

probe('css.style-text-node', () => {
  const { id } = add('i', { id: unique() });
  add('style').appendChild(document.createTextNode(`#${id} { content: url("/image.png?w=23") }`));
  return widthBecomes(id, 23);
});

probe('css.insert-rule', () => {
  const { id } = add('i', { id: unique() });
  add('style').sheet.insertRule(`#${id} { content: url(/image.png?w=18) }`);
  return widthBecomes(id, 18);
});

probe('css.property', () => {
  const { id, style } = add('i', { id: unique() });
  style.setProperty('content', 'url("/image.png?w=22")');
  return widthBecomes(id, 22);
});

probe('css.read-back', () => {
  const { style } = add('i');
  style.backgroundImage = `url("${site.origin}/image.png?w=1")`;
  same(style.backgroundImage, `url("${site.origin}/image.png?w=1")`);
});
