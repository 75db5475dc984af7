import { flag, section } from '../fields.js';

export const sessionSettings = {
  sessions: section('The session engine.', {
    enabled: flag("Serve the session engine and Rammerhead's API.", false),
  }),
};
