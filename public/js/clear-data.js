import { $, button, notify } from './dom.js';
import { HOME } from './home.js';
import { frame, open } from './proxy.js';

const say = (message, ...actions) => notify({ code: 'clear-data', message }, ...actions);

const where = () => `this browser${frame.session ? ' and your current session' : ''}`;

async function clear() {
  // A page that is open would write its data back.
  await open(HOME);
  try {
    await frame.clear_data();
  } catch (error) {
    return say(`Some data could not be cleared: ${error.message}`);
  }
  say(`All sites' cookies and storage were cleared from ${where()}.`);
}

export function setUpClearData() {
  $('#clear-data').onclick = () =>
    say(
      `This logs you out of every site, and deletes what sites have stored in ${where()}.`,
      button('Clear it all', clear),
    );
}
