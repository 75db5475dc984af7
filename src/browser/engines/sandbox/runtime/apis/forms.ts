import { encoderFor } from '../../rewrite/encoding.js';
import { here, resolve } from '../context.js';
import { onDefaultAction } from '../dom/default-actions.js';
import { attributeOf } from '../dom/shadows.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { frameFor, navigate } from '../navigation.js';

const URLENCODED = 'application/x-www-form-urlencoded';

const withCrLf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
const actionOf = (action: string | null): URL | undefined => (action ? resolve(action) : new URL(here.url));

function urlEncode(pairs: string[][], encode: (text: string) => Uint8Array): string {
  const escape = (byte: number): string => {
    const char = String.fromCharCode(byte);
    return /[\w*.-]/.test(char)
      ? char
      : char === ' '
        ? '+'
        : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  };
  return pairs
    .map((pair) => pair.map((text) => Array.from(encode(text), escape).join('')).join('='))
    .join('&');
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
  const frame = frameFor(settingOf(form, submitter, 'target'));
  const enctype = settingOf(form, submitter, 'enctype')?.toLowerCase();
  const data = new FormData(form, submitter);
  const pairs = [...data].map(([name, value]) =>
    [name, typeof value === 'string' ? value : value.name].map(withCrLf),
  );
  const encode = encoderFor(
    attributeOf(form, 'accept-charset')
      ?.trim()
      .split(/[\s,]+/)[0] || here.encoding,
  );
  if (url.protocol === 'javascript:') return navigate(url, { frame });
  if (methodOf(form, submitter) !== 'post') {
    url.search = `?${urlEncode(pairs, encode)}`;
    return navigate(url, { frame });
  }
  const post = (type: string, body: ArrayBuffer): void =>
    navigate(url, { frame, form: { enctype: type, body } });
  if (enctype === 'multipart/form-data') {
    const encoded = new Response(data);
    post(encoded.headers.get('content-type')!, await encoded.arrayBuffer());
  } else if (enctype === 'text/plain')
    post(enctype, encode(pairs.map((pair) => `${pair.join('=')}\r\n`).join('')).buffer);
  else post(URLENCODED, new TextEncoder().encode(urlEncode(pairs, encode)).buffer);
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
