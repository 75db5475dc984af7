// Gives an address to a page that doctor has never seen, in the ways that a visitor would try.
import type { Dialog, ElementHandle, Frame } from 'playwright-core';
import { closePage } from '../../driver/closing.js';
import { within } from '../../driver/within.js';
import { callOf, SETTLED_MS, type Visitor } from './visit.js';
import { GIVE_UP_MS } from './watch.js';

const MAX_BOXES = 3;
/** How many dialogs, tabs and landing pages may stand before the box. */
const MAX_STEPS = 4;
const MAX_ALERTS = 3;

export class Submission {
  /** The keys of the boxes, and of the other controls, that have been tried. */
  #boxes: string[] = [];
  readonly #steps: string[] = [];
  /** How far the page had come when it was last given the address. */
  #before: { setUp: number; errors: number; events: number } | undefined;

  /** Made before the page opens, since a page may ask its questions as it loads. */
  constructor(
    private readonly visitor: Visitor,
    private readonly address: string,
  ) {
    visitor.watch.context.on('dialog', (dialog) => void this.#answer(dialog).catch(() => {}));
  }

  async #answer(dialog: Dialog): Promise<void> {
    const { alerts } = this.visitor.watch.visit;
    const message = dialog.message().slice(0, 300);
    if (dialog.type() === 'alert' && this.#before && alerts.length < MAX_ALERTS) alerts.push(message);
    if (dialog.type() !== 'prompt') return dialog.accept();
    if (/pass|\bkey\b|\bcode\b|name\b|title|wisp|bare/i.test(message)) return dialog.dismiss();
    this.#mark();
    return dialog.accept(this.address);
  }

  /** Ends when the page has set out for the address, or when nothing is left to try. */
  async run(): Promise<void> {
    const { visitor } = this;
    const { visit } = visitor.watch;
    const [page, url] = [visitor.page, visitor.page.url()];
    try {
      await this.#tryAll();
      // The rest of that wait comes when the relay is known to work.
      const isSetUp = [visit.registrations, visit.transports].every((list) =>
        list.some(({ state }) => state === 'done'),
      );
      const waited = await visitor.outwait(
        async () =>
          this.#before ? visitor.begun || (isSetUp && this.#answered) : (await this.#findBox()) !== undefined,
        // A page that has not answered may yet draw its box, or come to listen to it.
        this.#before ? 0 : GIVE_UP_MS,
      );
      if (!this.#answered) {
        if (waited) this.#boxes = [];
        await this.#tryAll();
        if (waited && this.#before) await visitor.outwait(() => visitor.begun);
      }
      // A click that led nowhere is not to cost the page what it sets up as it loads.
      if (!this.#answered && this.#steps.length > 0 && page.url() !== url) await visitor.load(url);
    } catch {
      // The page left, or closed, under our hands. What it did until then is on record.
    }
    if (!this.#before) visit.hasButtons = await visitor.call<boolean>('hasButtons');
    else
      visit.outlivedErrors = this.#setUp > this.#before.setUp && visit.errors.length === this.#before.errors;
  }

  get #setUp(): number {
    const { registrations, transports } = this.visitor.watch.visit;
    return registrations.length + transports.length;
  }

  /** Whether the page has taken the address, for better or worse. */
  get #answered(): boolean {
    const { visitor } = this;
    if (!this.#before) return false;
    // Ours may next ask for a password, in a dialog that is not to be closed.
    const stirred = visitor.crawler.site.ours && visitor.watch.events > this.#before.events;
    return (
      visitor.begun ||
      visitor.watch.visit.errors.length > this.#before.errors ||
      // A form that only loads its page anew has not.
      (Boolean(stirred || this.#setUp > this.#before.setUp) && !visitor.stray?.top)
    );
  }

  #mark(): void {
    const { visit, events } = this.visitor.watch;
    visit.typed = this.address;
    this.#before = { setUp: this.#setUp, errors: visit.errors.length, events };
    this.visitor.markSubmitted();
  }

  async #tryAll(): Promise<void> {
    do {
      while (!this.#answered && this.#boxes.length < MAX_BOXES) {
        const box = await this.#findBox();
        if (!box) break;
        this.#boxes.push(box.key);
        await this.#tryBox(box.frame, box.key);
      }
    } while (!this.#answered && this.#steps.length < MAX_STEPS && (await this.#stepOn()));
  }

  async #findBox(): Promise<{ frame: Frame; key: string } | undefined> {
    const expression = `[${callOf('findBox', [this.#boxes])}].map((box) => box && __proxyctlDoctor.keyOf(box))[0]`;
    for (const frame of this.visitor.frames()) {
      const key = await this.visitor.evaluate<unknown>(frame, expression);
      if (typeof key === 'string') return { frame, key };
    }
    return undefined;
  }

  async #tryBox(frame: Frame, key: string): Promise<void> {
    const { visitor } = this;
    const { watch, timeout } = visitor;
    // A page may draw its box anew at any time.
    const find = async (): Promise<ElementHandle | undefined> => {
      const finding = frame.evaluateHandle(callOf('boxOf', [key])).catch(() => undefined);
      return (await within(timeout, finding))?.asElement() ?? undefined;
    };
    const fill = async (): Promise<ElementHandle | undefined> => {
      const box = await find();
      if (box) await visitor.evaluate(frame, callOf('tickRequired', [key]));
      await box?.fill(this.address, { force: true, timeout });
      return box;
    };
    const box = await fill();
    if (!box) return;
    // What a page does as one types is not its answer. Ours does nothing.
    if (!visitor.crawler.site.ours) await visitor.settle();
    this.#mark();
    const { events } = watch;
    await ((await find()) ?? box).press('Enter', { noWaitAfter: true, timeout });
    // Not every box listens for Enter. Ours does, but may be busy with what the spy cannot see.
    await visitor.awaitStart(SETTLED_MS);
    if (watch.events !== events || visitor.crawler.site.ours) await visitor.awaitStart();
    // Enter may have loaded the page anew, so the box is filled again.
    if (!this.#answered && (await fill()) && (await visitor.evaluate(frame, callOf('clickButton', [key]))))
      await visitor.awaitStart();
  }

  /** Clicks a control, or follows a link, that may lead to a box. */
  async #stepOn(): Promise<boolean> {
    const { visitor } = this;
    const before = this.#before;
    for (const frame of visitor.frames()) {
      const key = await visitor.evaluate<unknown>(frame, callOf('clickOnward', [this.#steps]));
      if (typeof key !== 'string') continue;
      this.#steps.push(key);
      await visitor.settle();
      // It may have asked for the address in a dialog.
      if (this.#before !== before) await visitor.awaitStart();
      return true;
    }
    const link = await visitor.call<unknown>('findLink', [this.#steps]);
    if (typeof link !== 'string' || !link.startsWith(`${new URL(visitor.crawler.site.url).origin}/`))
      return false;
    this.#steps.push(link);
    // In another tab, so that a link that leads nowhere does not cost the page what it has set up.
    const { page } = visitor;
    const failed = await visitor.load(link);
    const left = failed ? visitor.page : (await this.#findBox()) && page;
    if (failed) visitor.page = page;
    if (left) await closePage(left);
    return true;
  }
}
