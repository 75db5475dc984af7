import { isomorphicEncode } from '../../../../../web/bytes.js';
import { getEncoding } from '../../../../../web/charset.js';
import { encode } from '../../../../../web/encode.js';
import { here, resolve } from '../context.js';
import { encodingName } from './document.js';
import { onDefaultAction } from '../dom/default-actions.js';
import { attributeOf } from '../dom/shadows.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { navigate } from '../navigation.js';
import { frameFor } from '../targets.js';

const URLENCODED = 'application/x-www-form-urlencoded';

const withCrLf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
const actionOf = (action: string | null): URL | undefined => (action ? resolve(action) : new URL(here.url));

function urlEncode(pairs: string[][]): string {
  const escape = (char: string): string =>
    char === ' ' ? '+' : `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return pairs.map((pair) => pair.map((bytes) => bytes.replace(/[^\w*.-]/g, escape)).join('=')).join('&');
}

/** The browser's own encoder knows only UTF-8. `pairs` are the entries as byte strings. */
function multipart(entries: [string, FormDataEntryValue][], pairs: string[][], boundary: string): Blob {
  const quoted = (bytes: string): string => `"${bytes.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = entries.flatMap(([, value], at) => {
    const [name = '', text = ''] = pairs[at]!;
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(name)}`;
    if (typeof value === 'string') return [isomorphicEncode(`${head}\r\n\r\n${text}\r\n`)];
    const type = value.type || 'application/octet-stream';
    return [
      isomorphicEncode(`${head}; filename=${quoted(text)}\r\nContent-Type: ${type}\r\n\r\n`),
      value,
      '\r\n',
    ];
  });
  return new Blob([...parts, `--${boundary}--\r\n`]);
}

/** A field can hide any property of its form, so this goes by attributes. */
function settingOf(form: HTMLFormElement, submitter: HTMLElement | null, name: string): string | null {
  return submitter?.getAttribute(`form${name}`) ?? attributeOf(form, name);
}

const methodOf = (form: HTMLFormElement, submitter: HTMLElement | null): string | undefined =>
  settingOf(form, submitter, 'method')?.toLowerCase();

async function submit(form: HTMLFormElement, submitter: HTMLElement | null): Promise<void> {
  const url = actionOf(settingOf(form, submitter, 'action'));
  if (!url || !form.isConnected) return;
  const frame = frameFor(settingOf(form, submitter, 'target'), attributeOf(form, 'rel'));
  const enctype = settingOf(form, submitter, 'enctype')?.toLowerCase();
  const labels = attributeOf(form, 'accept-charset')?.split(/[\s,]+/) ?? [];
  const encoding = labels.map(getEncoding).find(Boolean) ?? here.encoding;
  const entries = [...new FormData(form, submitter)];
  const pairs = entries.map(([name, value]) => {
    const text =
      typeof value !== 'string' ? value.name : name === '_charset_' ? encodingName(encoding) : value;
    return [name, text].map((each) => encode(withCrLf(each), encoding));
  });
  if (url.protocol === 'javascript:') return navigate(url, { frame });
  if (methodOf(form, submitter) !== 'post') {
    url.search = `?${urlEncode(pairs)}`;
    return navigate(url, { frame });
  }
  const post = (type: string, body: ArrayBuffer): void =>
    navigate(url, { frame, form: { enctype: type, body } });
  if (enctype === 'multipart/form-data') {
    const boundary = `----FormBoundary${crypto.randomUUID().replaceAll('-', '')}`;
    post(`${enctype}; boundary=${boundary}`, await multipart(entries, pairs, boundary).arrayBuffer());
  } else if (enctype === 'text/plain')
    post(enctype, isomorphicEncode(pairs.map((pair) => `${pair.join('=')}\r\n`).join('')).buffer);
  else post(URLENCODED, new TextEncoder().encode(urlEncode(pairs)).buffer);
}

export function installForms(): void {
  onDefaultAction('submit', ({ target, submitter, isTrusted }: SubmitEvent) => {
    const isOurs = isTrusted && target instanceof HTMLFormElement && methodOf(target, submitter) !== 'dialog';
    return isOurs ? () => void submit(target, submitter) : undefined;
  });
  hookMethod(HTMLFormElement.prototype, 'submit', (form, _, native) =>
    methodOf(form, null) === 'dialog' ? native() : void submit(form, null),
  );
  const reflect = (prototype: Element, property: string): void =>
    hookProperty(prototype, property, {
      get: (self, native) => actionOf(attributeOf(self, property.toLowerCase()))?.href ?? native(),
    });
  reflect(HTMLFormElement.prototype, 'action');
  reflect(HTMLButtonElement.prototype, 'formAction');
  reflect(HTMLInputElement.prototype, 'formAction');
}
