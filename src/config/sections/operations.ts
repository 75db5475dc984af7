import { flag, string, unset } from '../fields.js';

export const operationSettings = {
  cert: unset('A PEM certificate chain, to serve HTTPS.', string),
  key: unset("The certificate's PEM key.", string),
  relayOnly: flag('Serve only the relays, for a front end that is hosted elsewhere.', false),
};
