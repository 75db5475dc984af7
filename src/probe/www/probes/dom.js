/* global probe, site, same, eventually, add */

const imageLoads = (image, width) => eventually(() => image.naturalWidth, width);

probe('dom.inner-html', () =>
  imageLoads(add('div', { innerHTML: '<img src="/image.png?w=41">' }).firstChild, 41),
);

probe('dom.adjacent-html', () => {
  const box = add('div');
  box.insertAdjacentHTML('beforeend', `<img src="${site.origin}/image.png?w=42">`);
  return imageLoads(box.firstChild, 42);
});

probe('dom.set-attribute', () => {
  const image = add('img');
  image.setAttribute('src', 'image.png?w=43');
  same([image.getAttribute('src'), image.src], ['image.png?w=43', `${site.origin}/image.png?w=43`]);
  return imageLoads(image, 43);
});

probe('dom.template', () => {
  const template = add('template', { innerHTML: '<img src="/image.png?w=44">' });
  const box = add('div');
  box.append(document.importNode(template.content, true));
  return imageLoads(box.firstChild, 44);
});

probe('dom.shadow-root', () => {
  const root = add('div').attachShadow({ mode: 'open' });
  root.innerHTML = '<img src="/image.png?w=45">';
  return imageLoads(root.firstChild, 45);
});

probe('dom.parser', () => {
  const parsed = new DOMParser().parseFromString('<img src="/image.png?w=46">', 'text/html');
  return imageLoads(add('div').appendChild(parsed.querySelector('img')), 46);
});

probe('dom.markup-read-back', () => {
  const markup = '<a href="/a?b=c" class="d">é &amp; f</a>';
  const box = add('div', { innerHTML: markup });
  same(
    [box.innerHTML, box.firstChild.outerHTML, box.firstChild.getAttributeNames()],
    [markup, markup, ['href', 'class']],
  );
});

probe('dom.table-fragment', () => {
  const row = add('table').insertRow();
  row.innerHTML = '<td>a</td><td><a href="/b">b</a></td>';
  same([row.cells.length, row.querySelector('a').href], [2, `${site.origin}/b`]);
});

probe('dom.attribute-selector', () => {
  const box = add('div', { innerHTML: '<a href="/docs/a">a</a><a href="#b">b</a>' });
  same(
    ['[href="/docs/a"]', '[href^="#"]'].map((selector) => box.querySelectorAll(selector).length),
    [1, 1],
  );
});
