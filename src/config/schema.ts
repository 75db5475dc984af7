import * as v from 'valibot';
import { field, object, string, unset } from './fields.js';
import { engineSettings } from './sections/engines.js';
import { frontEndSettings } from './sections/front-end.js';
import { operationSettings } from './sections/operations.js';
import { relaySettings } from './sections/relays.js';
import { sessionSettings } from './sections/sessions.js';
import { siteSettings } from './sections/site.js';

export const settingsSchema = object({
  $schema: unset("Where your editor finds this file's JSON Schema.", string),
  version: field<1>(
    "The version of this file's format.",
    v.literal(1, 'must be 1; a later format needs a later proxyctl'),
    1,
  ),
  ...siteSettings,
  ...frontEndSettings,
  ...operationSettings,
  ...relaySettings,
  ...engineSettings,
  ...sessionSettings,
});

/** What `proxyctl.config.json` may hold. */
export type Settings = v.InferInput<typeof settingsSchema>;

/** The settings in effect. `basePath` starts and ends with a slash. */
export type Config = v.InferOutput<typeof settingsSchema> & {
  /** The project's folder, against which relative paths resolve. */
  dir: string;
  password: string | undefined;
  /** Where each setting that is not a default came from, by its dotted name. */
  sources: Record<string, string>;
};
