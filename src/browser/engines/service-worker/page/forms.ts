// Tells the service worker of a form that is being sent to a whole tab. See worker/forms.ts.
import type { Realm } from './types.js';

// Taken before the engine hooks them. A form's fields may hide its own members, too.
const { addEventListener } = EventTarget.prototype;
const { getAttribute, querySelectorAll } = globalThis.Element?.prototype ?? {};
const actionOf = Object.getOwnPropertyDescriptor(globalThis.HTMLFormElement?.prototype ?? {}, 'action')?.get;

export function announceForms({ global, page }: Realm): void {
  const announce = (event: Event): void => {
    const form = event.target as HTMLFormElement;
    const isTab = (global.top as unknown) === global;
    if (!isTab && !getAttribute.call(form, 'target')) return;
    const buttons = [...querySelectorAll.call(form, '[formaction]')];
    const actions = [actionOf!.call(form), ...buttons.map((each) => getAttribute.call(each, 'formaction'))];
    page()
      .control('form', JSON.stringify(actions))
      .catch(() => {});
  };
  // Unlike `submit`, this comes for `form.submit()` too, and after the page's own listeners.
  addEventListener.call(global, 'formdata', announce, true);
}
