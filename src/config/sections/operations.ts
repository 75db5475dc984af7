import * as v from 'valibot';
import { field, flag, integer, section, stringThat, unset } from '../fields.js';

const MAX_WORKERS = 256;

const file = stringThat((value) => value !== '', 'must be the path of a PEM file');
const workersMessage = `must be "auto" or a whole number from 1 to ${MAX_WORKERS}`;
const workers = v.pipe(
  v.union([v.number(), v.literal('auto')], workersMessage),
  v.check((n) => n === 'auto' || (Number.isInteger(n) && n >= 1 && n <= MAX_WORKERS), workersMessage),
);

export const operationSettings = {
  cert: unset('The file of a PEM certificate chain, to serve HTTPS. It is read again when it changes.', file),
  key: unset("The file of the certificate's PEM key.", file),
  workers: field<number | 'auto'>('How many processes serve; "auto" is one for each core.', workers, 1),
  drainSeconds: integer('How long transfers may go on after SIGTERM before they are cut.', 5, 0, 3600),
  relayOnly: flag('Serve only the relays, for a front end that is hosted elsewhere.', false),
  metrics: section('Figures for Prometheus.', {
    enabled: flag('Serve /metrics to whoever sends PROXYCTL_METRICS_TOKEN as a bearer token.', false),
  }),
};
