// Makes this page a proxy: its first text box takes a URL, and its first empty iframe shows the page.
// Whichever of the two it lacks is added. Change the selectors to use other elements.
import { ProxyFrame, parseAddress } from './proxyctl/client.js';

const ADDRESS_BOX = 'input:is([type=text], [type=search], [type=url], :not([type]))';
const VIEW = 'iframe:not([src], [srcdoc]), iframe[src=""], iframe[src="about:blank"]';

let box = document.querySelector(ADDRESS_BOX);
if (!box) {
  box = Object.assign(document.createElement('input'), {
    placeholder: 'Search or enter an address',
    size: 40,
  });
  document.body.prepend(box);
}

const frame = new ProxyFrame();
const view = document.querySelector(VIEW);
if (view) {
  for (const { name, value } of view.attributes) {
    if (name !== 'src' && name !== 'sandbox') frame.iframe.setAttribute(name, value);
  }
  view.replaceWith(frame.iframe);
} else {
  frame.iframe.style.cssText = 'display: block; width: 100%; height: 80vh; border: 0';
  document.body.append(frame.iframe);
}

const status = document.createElement('div');
status.setAttribute('role', 'status');
frame.iframe.before(status);
frame.on_error = (error) => (status.textContent = `${error.message} ${error.fix}`);
frame.on_notice = (notice) => (status.textContent = notice.message);
frame.on_load = frame.on_url_change = () => (box.value = frame.url.href);

async function go(event) {
  event.preventDefault();
  status.textContent = '';
  try {
    await frame.navigate_to(parseAddress(box.value, (await frame.ready).search).href);
  } catch (error) {
    frame.on_error(error);
  }
}

box.addEventListener('keydown', (event) => event.key === 'Enter' && !event.isComposing && go(event));
if (box.form) {
  // A URL such as example.com is not valid in a box of type url.
  box.form.noValidate = true;
  box.form.addEventListener('submit', go);
} else if (box.nextElementSibling?.matches('button')) {
  box.nextElementSibling.addEventListener('click', go);
}
