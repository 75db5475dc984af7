import * as v from 'valibot';
import { field, flag, list, stringThat, unset, type Field } from '../fields.js';

/** Marks the source of a mount as one of the files that proxyctl serves by itself. */
export const BUILT_IN = 'proxyctl:';

/** No part may start with a dot, which rules out `..` and dotfiles alike. */
export const isSitePath = (value: string): boolean =>
  /^\/([^\p{Cc}/\\?#*.\s][^\p{Cc}/\\?#*]*(\/|$))*$/u.test(value);

const sitePath = stringThat(
  isSitePath,
  'must be a path such as /apps, with no query and no part that starts with a dot',
);
const routePath = stringThat(
  (value) => isSitePath(value.replace(/\/\*$/, '/')),
  'must be a path such as /apps, or /go/* for all under /go/',
);
const page = stringThat(
  (value) => value !== '' && isSitePath(value.replace(/^(\.?\/)?/, '/')),
  'must be a file of the front end, such as apps.html',
);
const folder = stringThat(
  (value) => value !== '' && !/(^|[/\\])\.[^./\\][^/\\]*[/\\]?$/.test(value),
  'must be a folder or a file whose name does not start with a dot',
);
const target = stringThat(
  (value) => /^\/(?![/\\])\P{Cc}*$/u.test(value) || (/^https?:\/\//i.test(value) && URL.canParse(value)),
  'must be a path such as /apps, or an http(s) URL',
);

function table<T>(description: string, key: v.GenericSchema<string>, value: v.GenericSchema<T>) {
  return field<Record<string, T>>(description, v.record(key, value, 'must be an object in { }'), {});
}

/** Further paths of a relay. */
export const relayPaths = (description: string): Field<string[]> => list(description, sitePath);

export const frontEndSettings = {
  publicDir: unset(
    "The front end's folder, if it is not public/. With neither, a folder that holds index.html is served itself.",
    folder,
  ),
  routes: table('Pages at other paths, as in { "/apps": "apps.html", "/go/*": "go.html" }.', routePath, page),
  cleanUrls: flag('Serve apps.html at /apps too.', false),
  redirects: table('Paths that lead elsewhere, as in { "/old": "/apps" }.', sitePath, target),
  notFound: unset('The page for a missing path, if it is not 404.html.', page),
  mounts: table<string | string[]>(
    `Further folders and files, as in { "/games/": "../games" }. "${BUILT_IN}baremux/" is one of proxyctl's own. Of a list, the first that has the file wins.`,
    sitePath,
    v.union(
      [folder, v.array(folder)],
      'must be a folder or a file whose name does not start with a dot, or a list of them',
    ),
  ),
  crossOriginIsolated: flag('Send COOP and COEP, which give pages SharedArrayBuffer.', false),
};
