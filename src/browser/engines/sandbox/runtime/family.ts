// The frames around this document, by the ids that the host knows them by.
import type { Relative } from '../messages.js';

export const family = {
  own: 'top',
  top: 'top',
  opener: undefined as string | undefined,
  ancestors: [] as Relative[],
  allowJs: true,
};
