// Pages of the usual kinds, on one loopback server.
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { png } from '../../dist/probe/samples.js';
import { listen } from '../../test/helpers/server.js';

const local = (path) => express.static(fileURLToPath(new URL(`../../${path}`, import.meta.url)));
const repeat = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');

export const PAGES = {
  'text, 300 KB': 'article',
  '40 images': 'gallery',
  '40 modules': 'modules',
  Leaflet: 'leaflet/',
  'Swagger UI': 'swagger-ui/',
};

const HTML = {
  article: `<link rel=stylesheet href=style.css>${repeat(1500, (n) => `<p class=c${n}>${'Some words to read. '.repeat(8)}<a href="/page/${n}">More</a></p>`)}`,
  gallery: repeat(40, (n) => `<img src="image.png?w=${100 + n}">`),
  modules: '<script type=module src=module/0></script>',
  // Holds one of everything that a navigation has to free.
  busy: `<link rel=stylesheet href=style.css><img src="image.png?w=900"><iframe src=page></iframe><script type=module src=module/12></script>
    <script>window.held = new Array(100000).fill(0.5); localStorage.n = document.cookie = 'n=' + Math.random();
    new EventSource('events'); new Worker('module/39'); setInterval(() => held.length, 50)</script>`,
  page: '<p>A frame',
};

/** Gives the server's URL. */
export async function servePages(scope) {
  const app = express()
    .use((_request, response, next) => (response.set('cache-control', 'no-store'), next()))
    .use('/leaflet', local('test/apps/leaflet'), local('node_modules/leaflet/dist'))
    .use('/swagger-ui', local('test/apps/swagger-ui'), local('node_modules/swagger-ui-dist'))
    .get(/\/image\.png$/, ({ query }, response) => response.type('png').send(png(Number(query.w))))
    .get('/style.css', (_request, response) =>
      response.type('css').send(repeat(1500, (n) => `.c${n} { margin: ${n % 9}px }`)),
    )
    .get('/events', (_request, response) => response.type('text/event-stream').write('data: open\n\n'))
    .get('/module/:n', ({ params }, response) => {
      const children = [1, 2, 3].map((step) => params.n * 3 + step).filter((n) => n < 40);
      const body = repeat(50, (n) => `function f${n}(box) { return box.top + location.href.length + ${n} }`);
      response.type('js').send(`${children.map((n) => `import './${n}';`).join('')}${body}`);
    })
    .get('/:name', ({ params }, response, next) =>
      HTML[params.name] ? response.send(`<!doctype html><title>Page</title>${HTML[params.name]}`) : next(),
    );
  return `http://127.0.0.1:${await listen(scope, createServer(app))}/`;
}
