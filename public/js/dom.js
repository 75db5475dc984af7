export const $ = (selector) => document.querySelector(selector);

/** Makes an element. A string among the children stays text, so a site's words never become markup. */
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const button = (label, onclick, className = '') =>
  h('button', { type: 'button', className, onclick }, label);

export function closeButton(title, onclick) {
  return h('button', { className: 'icon', title, onclick, innerHTML: '<svg><use href="#i-close" /></svg>' });
}

/** Shows one of the sections that cover the page, or none. */
export function cover(section) {
  for (const other of document.querySelectorAll('.cover')) other.hidden = other !== section;
  $('main iframe').inert = Boolean(section);
  section?.querySelector('h1').focus();
}

/** Shows a line under the toolbar, in place of the last one with the same code. */
export function notify({ code, message }, ...actions) {
  dismiss(code);
  const notice = h('div', { className: 'notice' }, h('p', {}, message), ...actions);
  notice.dataset.code = code;
  notice.append(closeButton('Dismiss', () => notice.remove()));
  $('#notices').append(notice);
}

export function dismiss(...codes) {
  for (const notice of [...$('#notices').children]) if (codes.includes(notice.dataset.code)) notice.remove();
}
