// Gives a URL to a page that has never been seen, in the ways that a visitor would try.
import type { Dialog, ElementHandle, Frame } from 'playwright-core';
import { callOf, SETTLED_MS, type Visitor } from './visitor.js';
import { GIVE_UP_MS } from './watch.js';
import { within } from './within.js';

const MAX_BOXES = 3;
/** How many dialogs and tabs may stand before the box. */
const MAX_STEPS = 4;
const MAX_ALERTS = 3;

export interface SubmitOptions {
  url: string;
  /** For a page that asks for one beside its box, as Rammerhead's does. */
  password?: string;
  /** Whether another page is likelier, so that this one is not worth waiting for. */
  isOutranked?(hasBox: boolean): Promise<boolean>;
  /** Told each time that the URL is sent off. */
  onSubmit?(): void;
  /** The time, as of `Date.now()`, after which nothing more is tried. */
  until: number;
}

export class Submission {
  /** The keys of the boxes, and of the other controls, that have been tried. */
  #boxes: string[] = [];
  readonly #steps: string[] = [];
  readonly #clicked: string[] = [];
  /** How far the site had come before this page, and when the page was last given the URL. */
  readonly #partsAtStart: number;
  #before: { setUp: number; errors: number; events: number } | undefined;
  readonly #onDialog = (dialog: Dialog): void => void this.#reply(dialog).catch(() => {});

  /** Made before the page opens, since a page may ask its questions as it loads. */
  constructor(
    private readonly visitor: Visitor,
    private readonly options: SubmitOptions,
  ) {
    this.#partsAtStart = this.#parts;
    visitor.watch.context.on('dialog', this.#onDialog);
  }

  end(): void {
    const { context } = this.visitor.watch;
    // A page that was given the URL may yet ask whether to open it.
    if (!this.#responded) context.off('dialog', this.#onDialog);
  }

  /** What was done on the page, in a few words. */
  get story(): string {
    const clicks = this.#clicked.map((label) => `clicked "${label}"`);
    const outcome = this.visitor.begun ? 'it set out' : 'no proxied page was opened';
    return [...clicks, this.#before ? `typed a URL, and ${outcome}` : 'found no URL box'].join(', ');
  }

  async #reply(dialog: Dialog): Promise<void> {
    const { alerts } = this.visitor.watch.visit;
    const message = dialog.message().slice(0, 300);
    if (dialog.type() === 'alert' && this.#before && alerts.length < MAX_ALERTS) alerts.push(message);
    if (dialog.type() !== 'prompt') return dialog.accept();
    if (/pass|\bkey\b|\bcode\b|name\b|title|wisp|bare/i.test(message)) return dialog.dismiss();
    this.#mark();
    return dialog.accept(this.options.url);
  }

  /** Ends when the page has set out for the URL, which gives `Infinity`, or with how close it came. */
  async run(): Promise<number> {
    const { visitor } = this;
    const { visit } = visitor.watch;
    const [page, url] = [visitor.page, visitor.page.url()];
    try {
      await this.#tryAll();
      const isOutranked = !this.#responded && (await this.options.isOutranked?.(this.#before !== undefined));
      const waited =
        !isOutranked &&
        (await visitor.outwait(
          async () => (this.#before ? visitor.begun : (await this.#findBox()) !== undefined),
          // A page that has not responded may yet draw its box, or come to listen to it.
          this.#before ? 0 : GIVE_UP_MS,
          this.#patience,
        ));
      if (!this.#responded) {
        if (waited) this.#boxes = [];
        await this.#tryAll();
        if (waited && this.#before) await visitor.outwait(() => visitor.begun, 0, this.#patience);
      }
      // A click that led nowhere is not to cost the page what it sets up as it loads.
      if (!this.#responded && this.#steps.length > 0 && page.url() !== url) await visitor.load(url);
    } catch {
      // The page left, or closed, under our hands. What it did until then is on record.
    }
    if (!this.#before) visit.hasButtons = await visitor.call<boolean>('hasButtons');
    const hasParts = this.#parts > this.#partsAtStart;
    if (!this.#before) return Number(hasParts) * 2;
    const [setUp, threw] = [this.#setUp > this.#before.setUp, visit.errors.length > this.#before.errors];
    Object.assign(visit, { responded: setUp || threw || visitor.begun, outlivedErrors: setUp && !threw });
    if (visitor.begun || (this.#responded && (visitor.hints.ours || setUp))) return Infinity;
    return 1 + Number(hasParts) * 2 + Number(threw);
  }

  get #patience(): number {
    const { timeout } = this.visitor;
    return Math.max(timeout / 5, Math.min(timeout * 0.7, this.options.until - Date.now()));
  }

  /** Counts the signs of a proxy. */
  get #parts(): number {
    const { configs, sharedWorkers } = this.visitor.watch.visit;
    return this.#setUp + configs.length + sharedWorkers.length;
  }

  get #goesOn(): boolean {
    const isLate = this.#before !== undefined && Date.now() > this.options.until;
    return !this.#responded && !this.visitor.watch.closed && !isLate;
  }

  get #setUp(): number {
    const { registrations, transports } = this.visitor.watch.visit;
    return registrations.length + transports.length;
  }

  /** Whether the page has taken the URL, for better or worse. */
  get #responded(): boolean {
    const { visitor } = this;
    if (!this.#before) return false;
    // Ours may next ask for a password, in a dialog that is not to be closed.
    const moved = visitor.hints.ours && visitor.watch.events > this.#before.events;
    return (
      visitor.begun ||
      visitor.watch.visit.errors.length > this.#before.errors ||
      // A form that only loads its page anew has not.
      ((moved || this.#setUp > this.#before.setUp) && !visitor.stray?.top)
    );
  }

  #mark(): void {
    const { visit, events } = this.visitor.watch;
    Object.assign(visit, { typed: this.options.url, earlyErrors: visit.earlyErrors ?? visit.errors.length });
    this.#before = { setUp: this.#setUp, errors: visit.errors.length, events };
    this.visitor.markSubmitted();
    this.options.onSubmit?.();
  }

  async #tryAll(): Promise<void> {
    do {
      while (this.#goesOn && this.#boxes.length < MAX_BOXES) {
        const box = await this.#findBox();
        if (!box) break;
        this.#boxes.push(box.key);
        await this.#tryBox(box.frame, box.key);
      }
    } while (this.#goesOn && this.#steps.length < MAX_STEPS && (await this.#stepOn()));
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
      await box?.fill(this.options.url, { force: true, timeout: timeout / 3 }).catch(() => {});
      return box;
    };
    const box = await fill();
    if (!box) return;
    const { password } = this.options;
    const field = frame.locator('input[type=password]:visible').first();
    if (password && watch.perimeter.isOwn(frame.url()) && (await field.count()) > 0)
      await field.fill(password);
    // What a page does as one types is not its reply. Ours does nothing.
    if (!visitor.hints.ours) await visitor.settle();
    const from = [frame.page().url(), frame.url()].find(
      (url) => url.startsWith('http') && watch.perimeter.isOwn(url),
    );
    if (from) watch.visit.url = from;
    // A page that was still starting may have put its own text there.
    if ((await (await find())?.inputValue().catch(() => undefined))?.includes(this.options.url) === false)
      await fill();
    this.#mark();
    const { events } = watch;
    await ((await find()) ?? box).press('Enter', { noWaitAfter: true, timeout }).catch(() => {});
    // Not every box listens for Enter. Ours does, but may be busy with what the spy cannot see.
    await visitor.awaitStart(SETTLED_MS);
    if (watch.events !== events || visitor.hints.ours) await visitor.awaitStart();
    // Some hand the URL to another page, which shows a splash first.
    const next = visitor.stray?.url;
    if (next && new URL(next).pathname !== new URL(watch.visit.url).pathname)
      await visitor.outwait(() => visitor.begun, 0, this.#patience);
    // Enter may have loaded the page anew, so the box is filled again.
    if (!this.#responded && (await fill()) && (await visitor.evaluate(frame, callOf('clickButton', [key]))))
      await visitor.awaitStart();
  }

  /** Clicks a control that may lead to a box, or make one work. */
  async #stepOn(): Promise<boolean> {
    const { visitor } = this;
    const before = this.#before;
    for (const frame of visitor.frames()) {
      const step = await visitor.evaluate<Record<string, unknown>>(
        frame,
        callOf('clickOnward', [this.#steps]),
      );
      if (typeof step?.key !== 'string') continue;
      const label = String(step.label).slice(0, 40);
      this.#steps.push(step.key);
      this.#clicked.push(label);
      await visitor.settle();
      // A new session is no reply to the URL, but the box may work now.
      if (/session/i.test(label)) {
        this.#boxes = [];
        if (this.#before) this.#before.events = visitor.watch.events;
      }
      // It may have asked for the URL in a dialog.
      if (this.#before !== before) await visitor.awaitStart();
      return true;
    }
    return false;
  }
}
