// The browser's own prompt for an HTTP login would name the proxy, and send the password there.

export interface LoginRequest {
  url: string;
  /** The site's own words. */
  realm: string;
  /** Aborts when the frame has moved on. */
  signal: AbortSignal;
}

export interface SiteLogin {
  username: string;
  password: string;
}

function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Gives null if the visitor cancels. */
export function askForLogin({ url, signal }: Omit<LoginRequest, 'realm'>): Promise<SiteLogin | null> {
  const { origin, protocol } = new URL(url);
  // A password manager would offer the proxy's own password, and save the site's under the proxy's name.
  const username = make('input', { name: 'username', autocomplete: 'off', autocapitalize: 'off' });
  const password = make('input', { name: 'password', type: 'password', autocomplete: 'one-time-code' });
  const buttons = make(
    'div',
    {},
    make('button', { className: 'primary', value: 'yes' }, 'Log in'),
    ' ',
    make('button', {}, 'Cancel'),
  );
  const labels = [make('label', {}, 'Username', username), make('label', {}, 'Password', password)];
  const form = make(
    'form',
    { method: 'dialog' },
    make('strong', {}, `${origin} asks you to log in`),
    ...(protocol === 'http:'
      ? ['It has no HTTPS, so the proxy and the network can read your password.']
      : []),
    ...labels,
    buttons,
  );
  form.style.cssText = 'display:grid;gap:1em;width:min(22em,75vw);overflow-wrap:anywhere';
  for (const label of labels) label.style.display = 'grid';
  const dialog = make('dialog', { className: 'proxyctl-login', ariaLabel: `Log in to ${origin}` }, form);
  // Many style sheets reset every margin, which would put it in a corner.
  dialog.style.margin = 'auto';
  document.body.append(dialog);
  dialog.showModal();
  signal.addEventListener('abort', () => dialog.close());
  return new Promise((resolve) =>
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue ? { username: username.value, password: password.value } : null);
    }),
  );
}
