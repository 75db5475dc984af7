import { boolean, field, flag, list, section, string } from '../fields.js';

export const relaySettings = {
  trustProxy: field('Believe the X-Forwarded headers of a reverse proxy in front.', boolean, false),
  allowedOrigins: list('Other sites that may use the relays and frame the front end.', string),
  wisp: section('The Wisp relay.', { enabled: flag('Serve /wisp/.', true) }),
  bare: section('The Bare relay.', { enabled: flag('Serve /bare/.', true) }),
  policy: section('Which destinations visitors may reach.', {
    allowPrivate: flag('Allow loopback and private addresses.', false),
  }),
  limits: section('What one client, and all together, may use.', {}),
};
