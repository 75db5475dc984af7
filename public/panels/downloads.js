// The files that pages handed over. They are held in memory until they are removed or the tab closes.
import { button, h } from '../js/dom.js';
import { frame } from '../js/proxy.js';

const list = h('div', { className: 'stack' });
const empty = h('p', { className: 'muted' }, 'Nothing yet.');

function size(bytes) {
  const step = Math.min(3, Math.floor(Math.log10(bytes || 1) / 3));
  return `${(bytes / 1000 ** step).toFixed(step && 1)} ${['bytes', 'kB', 'MB', 'GB'][step]}`;
}

function save({ filename, blob }) {
  // Under its own type, a saved page could be opened as a page of this origin.
  const href = URL.createObjectURL(new Blob([blob], { type: 'application/octet-stream' }));
  h('a', { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function add(download) {
  const remove = () => {
    card.remove();
    empty.hidden = list.hasChildNodes();
  };
  const card = h(
    'article',
    { className: 'card' },
    h('b', {}, download.filename),
    h('p', { className: 'muted' }, `${size(download.blob.size)} from ${download.url.slice(0, 200)}`),
    h(
      'div',
      { className: 'row' },
      button('Save again', () => save(download)),
      button('Remove', remove),
    ),
  );
  list.prepend(card);
  empty.hidden = true;
  save(download);
}

/** Every engine but the sandbox leaves a download to the browser unless this flag is on. */
function listingSwitch() {
  const box = h('input', { type: 'checkbox' });
  const label = h('label', { hidden: true }, box, ' List downloads here, as well as in the browser');
  async function show() {
    const { flags } = await (await frame.debug()).describe();
    label.hidden = flags?.interceptDownloads === undefined;
    box.checked = flags?.interceptDownloads;
  }
  const update = () => show().catch(() => (label.hidden = true));
  box.onchange = () => frame.modifyConfig({ flags: { interceptDownloads: box.checked } }).catch(update);
  document.addEventListener('page', update);
  update();
  return label;
}

export function mount(body) {
  body.append(listingSwitch(), empty, list);
}
