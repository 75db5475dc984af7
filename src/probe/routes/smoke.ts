// The least that shows a proxy at work, in five requests. The doctor gives it to engines that are not ours,
// so it uses nothing that an old or a partial one lacks. It reports as /run does.
import { HTML, Refusal, send, type Route } from '../exchange.js';

const page = (origin: string): string => `<!doctype html>
<html>
<head>
<meta charset="utf-8">
<title>Smoke test</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${origin}/smoke/style.css">
<style>#stage div { float: left } #inline::before { content: url(${origin}/smoke/15.svg) }</style>
</head>
<body>
<progress id="progress"></progress><p id="report"></p><pre id="results"></pre>
<div id="stage"><div id="link"></div><div id="linked"></div><div id="inline"></div></div>
<script src="${origin}/smoke/script.js"></script>
</body>
</html>`;

const style = (origin: string): string =>
  `#link { width: 13px } #linked::before { content: url(${origin}/smoke/14.svg) }`;

const script = (host: string): string => `(function () {
  function byId(id) { return document.getElementById(id); }
  function result(name, got, wanted) {
    return { name: name, ok: got === wanted, detail: got === wanted ? '' : 'got ' + got + ', wanted ' + wanted };
  }
  // Where an engine's runtime is missing this throws, and nobody waits for results.
  var host = location.host;
  byId('report').textContent = 'Running';
  // Images hold the load event back, so little can change after it.
  var roundsLeft = 30;
  (function look() {
    var results = [
      result('css.link', byId('link').offsetWidth, 13),
      result('css.url', byId('linked').offsetWidth, 14),
      result('css.style-element', byId('inline').offsetWidth, 15),
      result('scripts.absolute', host, ${JSON.stringify(host)})
    ];
    var passed = results.every(function (one) { return one.ok; });
    if (!passed && (document.readyState !== 'complete' || roundsLeft-- > 0)) return void setTimeout(look, 50);
    byId('results').textContent = JSON.stringify(results);
  })();
})();`;

export const smokeRoutes: Record<string, Route> = {
  smoke({ url, response }) {
    const name = url.pathname.split('/')[2];
    const width = /^(\d\d)\.svg$/.exec(name ?? '')?.[1];
    if (!name) send(response, HTML, page(url.origin));
    else if (name === 'style.css') send(response, 'text/css', style(url.origin));
    else if (name === 'script.js') send(response, 'text/javascript', script(url.host));
    else if (width)
      send(
        response,
        'image/svg+xml',
        `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`,
      );
    else throw new Refusal(404, 'The smoke test has no such file.');
  },
};
