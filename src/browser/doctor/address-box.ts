// Finds the controls that a visitor would use, on a page that doctor has never seen.

const LIKELY = /url|addr|search|link|site|brows|omni|prox|query|\bgo\b|http/i;
const UNLIKELY = /engine|wisp|bare|server|user|mail|pass|name\b|title|icon|cloak|filter|game|chat/i;

function isShown(element: Element): boolean {
  const { width, height } = element.getBoundingClientRect();
  return width > 1 && height > 1 && getComputedStyle(element).visibility === 'visible';
}

function everything(root: ParentNode, selector: string): HTMLElement[] {
  const hosts = [...root.querySelectorAll('*')].flatMap(({ shadowRoot }) => shadowRoot ?? []);
  return [
    ...root.querySelectorAll<HTMLElement>(selector),
    ...hosts.flatMap((inner) => everything(inner, selector)),
  ].filter(isShown);
}

function labelOf(element: HTMLElement): string {
  return ['id', 'name', 'class', 'type', 'placeholder', 'aria-label', 'title']
    .map((name) => element.getAttribute(name))
    .join(' ');
}

export function findBox(): HTMLElement | null {
  const boxes = everything(document, 'input, textarea, [contenteditable]').filter((element) => {
    if (element.isContentEditable) return true;
    const { type, disabled, readOnly, form } = element as HTMLInputElement;
    return (
      /^(text|search|url|textarea)$/.test(type) &&
      !disabled &&
      !readOnly &&
      !form?.querySelector('[type=password]')
    );
  });
  const score = (box: HTMLElement): number =>
    Number(LIKELY.test(labelOf(box))) * 2 +
    Number(box.autofocus) -
    Number(UNLIKELY.test(labelOf(box))) * 2 -
    Number((box as HTMLInputElement).value?.includes('%s') ?? false) * 4;
  return boxes.sort((a, b) => score(b) - score(a))[0] ?? null;
}

/** Clicks the button that belongs to a box: the likeliest of the nearest. */
export function clickButton(box: HTMLElement): boolean {
  for (let around = box.parentElement; around; around = around.parentElement) {
    const buttons = everything(around, 'button, [type=submit], [type=button], [role=button], [onclick]');
    const says = (button: HTMLElement): string => `${labelOf(button)} ${button.textContent}`;
    const button =
      buttons.find((button) => /\b(go|open|visit|launch|submit)\b|search|brows|prox/i.test(says(button))) ??
      buttons.find((button) => box.compareDocumentPosition(button) & Node.DOCUMENT_POSITION_FOLLOWING) ??
      buttons[0];
    button?.click();
    if (button) return true;
  }
  return false;
}

/** On a landing page with no box, the link to the page that has one. */
export function findLink(): string | undefined {
  const links = everything(document, 'a[href]') as HTMLAnchorElement[];
  return links.find(
    ({ origin, pathname, textContent }) =>
      origin === location.origin &&
      pathname !== location.pathname &&
      /prox(?!yctl)|brows|search|launch/i.test(`${pathname} ${textContent}`),
  )?.href;
}
