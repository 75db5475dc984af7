// Finds the controls that a visitor would use, on a page that has never been seen.

const SURE = /url|addr|omni|http/i;
const LIKELY = /search|link|site|brows|prox|query|\bgo\b/i;
const UNLIKELY =
  /engine|wisp|bare|server|http-?proxy|user|mail|pass|name\b|title|icon|cloak|filter|game|apps|chat/i;

const BUTTONS = 'button, [type=submit], [type=button], [type=image], [role=button], [onclick], a[href^="#"]';
const SUBMITS = /\b(go|open|visit|launch|submit)\b|search|brows|prox/i;
/** What stands on a control that leads to the box. "Open Wikipedia" is not one: it leads to another site. */
const LEADS_ON =
  /^(i )?(agree|accept|understand)|^(ok|okay|got it|continue|close|dismiss|enter|start|get started|launch|open|go|[+×])\W*$|(new|add)\W?tab|(new|create|generate).{0,8}session|brows|prox(?!yctl)|search|\b(url|address)\b|\b(a|any) (web)?site\b/i;

function isUsable(element: Element): boolean {
  const { width, height } = element.getBoundingClientRect();
  const modal = document.querySelector('dialog:modal');
  const isInert =
    element.closest('[inert]') ?? (modal && element.getRootNode() === document && !modal.contains(element));
  return width > 1 && height > 1 && getComputedStyle(element).visibility === 'visible' && !isInert;
}

function everything(root: ParentNode, selector: string): HTMLElement[] {
  const hosts = [...root.querySelectorAll('*')].flatMap(({ shadowRoot }) => shadowRoot ?? []);
  return [
    ...root.querySelectorAll<HTMLElement>(selector),
    ...hosts.flatMap((inner) => everything(inner, selector)),
  ].filter(isUsable);
}

/** Buttons, and whatever only looks like one. Links to other pages are not among them. */
function buttonsIn(root: ParentNode): HTMLElement[] {
  const points = (element: Element | null): boolean =>
    element !== null && getComputedStyle(element).cursor === 'pointer';
  return everything(root, ':not(html, body, label, select)').filter(
    (element) =>
      element.matches(BUTTONS) ||
      (points(element) && !points(element.parentElement) && !element.matches('a[href], input')),
  );
}

const attributesOf = (element: Element, names: string[]): string[] =>
  names.flatMap((name) => element.getAttribute(name) ?? []);

const labelOf = (element: Element): string =>
  attributesOf(element, ['id', 'name', 'class', 'type', 'placeholder', 'aria-label', 'title']).join(' ');

const wordsOn = (element: Element): string[] =>
  // Some sites break their words up with invisible characters, to get past filters.
  [
    element.textContent.replace(/\p{Cf}/gu, '').trim(),
    ...attributesOf(element, ['value', 'aria-label', 'title', 'id']),
  ].filter((text) => text && text.length < 40);

/** Tells a control from the others, also after the page has been loaded anew. */
export function keyOf(element: Element): string {
  const alike = [...(element.getRootNode() as ParentNode).querySelectorAll(element.localName)];
  return `${location.pathname} ${element.localName} ${alike.indexOf(element)} ${element.id}`;
}

/** The likeliest address box that is not among `tried`. One that seems to be for something else is tried only first. */
export function findBox(tried: string[]): HTMLElement | null {
  const boxes = everything(document, 'input, textarea, [contenteditable]').filter((element) => {
    if (element.isContentEditable) return true;
    const { type, disabled, readOnly, form } = element as HTMLInputElement;
    return (
      /^(text|search|url|textarea)$/.test(type) &&
      !disabled &&
      !readOnly &&
      (!form?.querySelector('[type=password]') || SURE.test(labelOf(element)))
    );
  });
  const score = (box: HTMLElement): number =>
    (SURE.test(labelOf(box)) ? 4 : Number(LIKELY.test(labelOf(box))) * 2) +
    Number(box.autofocus) -
    Number(UNLIKELY.test(labelOf(box))) * 3 -
    Number((box as HTMLInputElement).value?.includes('%s') ?? false) * 6;
  const left = boxes.filter((box) => !tried.includes(keyOf(box)) && (tried.length === 0 || score(box) >= 0));
  return left.sort((a, b) => score(b) - score(a))[0] ?? null;
}

export const boxOf = (key: string): HTMLElement | null =>
  everything(document, 'input, textarea, [contenteditable]').find((box) => keyOf(box) === key) ?? null;

/** Ticks what the box's form will not be sent without. */
export function tickRequired(key: string): void {
  const ticks = boxOf(key)?.closest('form')?.querySelectorAll<HTMLElement>('[type=checkbox]:invalid');
  for (const tick of ticks ?? []) tick.click();
}

/** Clicks the button that belongs to a box: the likeliest of the nearest. */
export function clickButton(key: string): boolean {
  const box = boxOf(key);
  for (let around = box?.parentNode; box && around; around = around.parentNode) {
    const buttons = buttonsIn(around).filter((button) => !button.contains(box));
    const button =
      buttons.find((button) => SUBMITS.test(`${labelOf(button)} ${button.textContent}`)) ??
      buttons.find((button) => box.compareDocumentPosition(button) & Node.DOCUMENT_POSITION_FOLLOWING) ??
      buttons[0];
    if (button) return click(button);
  }
  return false;
}

/** An SVG icon has no click(). */
function click(element: Element): true {
  element.dispatchEvent(new MouseEvent('click', { bubbles: true, cancelable: true, composed: true }));
  return true;
}

/** Clicks a control that may bring a box into view, such as "I agree" or "New tab". */
export function clickOnward(tried: string[]): { key: string; label: string } | undefined {
  const button = buttonsIn(document).find(
    (button) => !tried.includes(keyOf(button)) && wordsOn(button).some((text) => LEADS_ON.test(text)),
  );
  if (!button) return undefined;
  const step = { key: keyOf(button), label: wordsOn(button)[0]! };
  click(button);
  return step;
}

/** Those in a closed menu too. */
export function listLinks(): { url: string; text: string }[] {
  return [...document.querySelectorAll<HTMLAnchorElement>('a[href]')].map((link) => ({
    url: link.href,
    text: wordsOn(link).join(' '),
  }));
}

export const isSecure = (): boolean => isSecureContext;

export const hasButtons = (): boolean => buttonsIn(document).length > 0;
