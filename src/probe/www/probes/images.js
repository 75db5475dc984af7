/* global probe, site, same, eventually, next, byId, add */

async function loadedImage(src) {
  const image = new Image();
  image.src = src;
  await next(image);
  return image;
}

probe('images.markup', () => eventually(() => byId('image-src').naturalWidth, 31));

probe('images.srcset', async () => {
  await eventually(() => byId('image-srcset').naturalWidth, 32);
});

probe('images.picture', () => eventually(() => byId('image-picture').naturalWidth, 33));

probe('images.constructor', async () => {
  const image = await loadedImage(`${site.origin}/image.png?w=34`);
  same([image.naturalWidth, image.src], [34, `${site.origin}/image.png?w=34`]);
});

probe('images.missing', () => next(add('img', { src: '/status/404' }), 'error'));

probe('images.blob', async () => {
  const blob = await (await fetch('/image.png?w=35')).blob();
  same((await loadedImage(URL.createObjectURL(blob))).naturalWidth, 35);
});

probe('images.canvas', async () => {
  const canvas = document.createElement('canvas');
  const context = canvas.getContext('2d');
  context.drawImage(await loadedImage('/image.png?w=36'), 0, 0);
  same([...context.getImageData(0, 0, 1, 1).data], [10, 120, 230, 255]);
  same((await loadedImage(canvas.toDataURL())).naturalWidth, canvas.width);
});

probe('images.svg-use', () => eventually(() => byId('image-use').getBBox().width, 26));

probe('images.svg-sprite', () => eventually(() => byId('image-sprite').getBBox().width, 27));
