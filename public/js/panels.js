import { $, h, notify } from './dom.js';

/** Each module exports `mount(body)`, and is fetched when its panel is first opened. */
const PANELS = {
  downloads: () => import('../panels/downloads.js'),
  sessions: () => import('../panels/sessions.js'),
  debug: () => import('../panels/debug.js'),
};

const bodies = new Map();

export async function openPanel(name) {
  let panel;
  try {
    panel = await PANELS[name]();
  } catch {
    return notify({ code: 'panel', message: 'The panel did not load. Check your connection, and reload.' });
  }
  if (!bodies.has(name)) {
    bodies.set(name, h('div', { id: name, className: 'stack' }));
    panel.mount(bodies.get(name));
  }
  $('#panel-title').textContent = $(`[data-panel=${name}]`).textContent;
  $('#panel-body').replaceChildren(bodies.get(name));
  $('#panel').hidden = false;
  $('#panel-title').focus();
}

function closePanel() {
  $('#panel').hidden = true;
  $('#more').focus();
}

export function setUpPanels() {
  for (const item of document.querySelectorAll('[data-panel]'))
    item.onclick = () => openPanel(item.dataset.panel);
  $('#panel-close').onclick = closePanel;
  $('#panel').addEventListener('keydown', (event) => event.key === 'Escape' && closePanel());
}
