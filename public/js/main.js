// Joins the parts: what ProxyFrame reports goes to the toolbar, the status bar and the error page.
import { setUpClearData } from './clear-data.js';
import { $, button, cover, dismiss, h, notify } from './dom.js';
import { showError } from './error-page.js';
import { HOME, homePage } from './home.js';
import { keepPlace, openFirstPage } from './links.js';
import { openPanel, setUpPanels } from './panels.js';
import { preferences, remember, rememberSession } from './preferences.js';
import { choose, frame, nameOf } from './proxy.js';
import { setUpStatus, showStatus } from './status.js';
import { loadIcon, setUpToolbar, showIcon, showTitle, showToolbar } from './toolbar.js';

let manifest;
let lastSession;

function refresh() {
  showToolbar();
  showStatus();
  keepPlace();
  // The session engine makes a session when it has none.
  if (frame.session && frame.session !== lastSession && frame.session !== preferences().session) {
    rememberSession(frame.session);
    remember({ session: frame.session });
  }
  lastSession = frame.session;
  document.dispatchEvent(new Event('page'));
}

frame.on_navigate = () => {
  cover(null);
  dismiss('external-link', 'engine-limit');
  showIcon(null);
  refresh();
};
frame.on_load = () => {
  refresh();
  loadIcon();
};
frame.on_url_change = refresh;
frame.on_title_change = showTitle;
frame.on_error = (error) => {
  // A refused URL stays in the box, to be corrected.
  if (error === frame.error) refresh();
  showError(error, manifest, () => frame.reload());
};
frame.on_notice = (notice) => {
  // Any other scheme may start a program that the visitor does not expect.
  const isContact = /^(mailto|tel|sms):/.test(notice.url);
  const { engine } = notice;
  notify(
    notice,
    isContact && h('a', { href: notice.url, target: '_blank', rel: 'noreferrer' }, 'Open it'),
    engine && button(`Try the ${nameOf(engine)} engine`, () => choose({ engine })),
  );
  showStatus();
};
frame.on_download = async (download) => {
  (await import('../panels/downloads.js')).add(download);
  const message = `Downloaded ${download.filename}`;
  notify(
    { code: 'download', message },
    button('Show all', () => openPanel('downloads')),
  );
  refresh();
};

async function start() {
  try {
    manifest = await frame.ready;
  } catch (error) {
    return showError(error, undefined, start);
  }
  frame.special_pages[HOME] = homePage(manifest);
  $('[data-panel=sessions]').hidden = !manifest.engines.includes('session');
  setUpToolbar();
  setUpStatus(manifest);
  setUpPanels();
  setUpClearData();
  await openFirstPage(manifest);
}

start();
