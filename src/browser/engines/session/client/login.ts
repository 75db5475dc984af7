import { askForLogin } from '../../../runtime/login-dialog.js';
import { nativeFetch } from './native.js';
import type { Urls } from './urls.js';

/** For a 401 in a tab or an inner frame, where no ProxyFrame can ask. */
export function askInPage(urls: Urls): void {
  addEventListener('DOMContentLoaded', async () => {
    const { here } = urls;
    const login = await askForLogin({ url: here.href, signal: new AbortController().signal });
    if (!login) return;
    const [username, password] = [login.username, login.password].map(encodeURIComponent);
    const endpoint = urls.encode(here.origin, { flags: 'l' });
    await nativeFetch(endpoint, {
      method: 'POST',
      body: JSON.stringify(Object.assign(here, { username, password })),
    });
    location.reload();
  });
}
