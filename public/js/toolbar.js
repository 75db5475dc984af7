import { $, cover, h, notify } from './dom.js';
import { HOME, SITE_NAME } from './home.js';
import { linkTo } from './links.js';
import { frame, open, pageUrl } from './proxy.js';

const addressBox = $('#address');
const ownIcon = $('#favicon').src;
/** While the visitor types, a page that changes its URL must not take the box. */
let editing = false;

export function setUpToolbar() {
  editing = addressBox.value !== '';
  $('#back').onclick = () => frame.back();
  $('#forward').onclick = () => frame.forward();
  $('#reload').onclick = () => frame.reload();
  $('#home').onclick = $('#go-home').onclick = () => open(HOME);
  $('#copy-link').onclick = copyLink;

  $('#go-form').onsubmit = (event) => {
    event.preventDefault();
    if (!addressBox.value.trim()) return;
    editing = false;
    // Puts a phone's keyboard away, and lets Tab go on into the page.
    addressBox.blur();
    open(addressBox.value);
  };
  addressBox.oninput = () => (editing = true);
  addressBox.onfocus = () => addressBox.select();
  addressBox.onkeydown = (event) => {
    if (event.key !== 'Escape') return;
    editing = false;
    if (!frame.error && frame.url) cover(null);
    showToolbar();
    addressBox.focus();
  };

  $('#menu').onclick = () => $('#menu').hidePopover();
  // A click inside the frame never reaches this document.
  addEventListener('blur', () => $('#menu').togglePopover(false));
}

export function showToolbar() {
  const url = pageUrl();
  if (!editing || (url && document.activeElement !== addressBox)) {
    editing = false;
    addressBox.value = url ?? '';
  }
  $('#back').disabled = !frame.can_go_back;
  $('#forward').disabled = !frame.can_go_forward;
  $('#copy-link').disabled = !url;
  $('#loading').hidden = !frame.loading;
  showTitle();
}

export function showTitle() {
  const title = (pageUrl() && !frame.error && frame.title) || '';
  $('#title').textContent = title;
  document.title = title ? `${title} · ${SITE_NAME}` : SITE_NAME;
}

export function showIcon(icon) {
  $('#favicon').src = $('link[rel=icon]').href = icon ?? ownIcon;
}
$('#favicon').onerror = () => $('#favicon').src !== ownIcon && showIcon(null);

/** The icon comes through the proxy, as a data: URL; the browser never asks the site for it. */
export async function loadIcon() {
  const site = frame.url?.origin;
  const icon = pageUrl() ? await frame.get_favicon_data().catch(() => null) : null;
  if (frame.url?.origin === site) showIcon(icon);
}

async function copyLink() {
  const link = linkTo(pageUrl());
  try {
    await navigator.clipboard.writeText(link);
    notify({ code: 'link', message: 'The link is copied.' });
  } catch {
    // Over plain HTTP there is no clipboard to write to.
    const box = h('input', { value: link, readOnly: true, ariaLabel: 'Link' });
    notify({ code: 'link', message: 'Copy this link:' }, box);
    box.select();
  }
}
