import { $, button, notify } from './dom.js';
import { HOME } from './home.js';
import { frame, open } from './proxy.js';

const say = (message, ...actions) => notify({ code: 'clear-data', message }, ...actions);

async function clear(manifest) {
  // A page that is open would write its data back.
  await open(HOME);
  try {
    await frame.clear_data();
  } catch (error) {
    return say(`Some data could not be cleared: ${error.message}`);
  }
  const kept = manifest.engines.includes('session') ? ' To delete a session, open Sessions.' : '';
  say(`All sites' cookies and storage were cleared from this browser.${kept}`);
}

export function setUpClearData(manifest) {
  $('#clear-data').onclick = () =>
    say(
      'This logs you out of every site, and deletes what sites have stored in this browser.',
      button('Clear it all', () => clear(manifest)),
    );
}
