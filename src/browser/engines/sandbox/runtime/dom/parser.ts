// Feeds the document to the browser's own parser with `document.write`, and stops at each script as it would.
import { MarkupRewriter, type Piece } from '../../rewrite/html.js';
import { showFragment } from '../apis/history.js';
import { reopen } from '../apis/scroll.js';
import { family } from '../family.js';
import { rewriteScript } from '../code.js';
import { here, send } from '../context.js';
import { hookMethod } from '../../../../runtime/hook.js';
import { later } from '../natives.js';
import { patiently } from '../net/resources.js';
import { activateDeclaredRoots, activateFresh } from './activate.js';
import { closeDocument, enter, finishLoading, lifecycle } from './lifecycle.js';
import { dom } from './natives.js';
import { watchRoot } from './observer.js';
import { createPreloader } from './preload.js';
import { isRunningExternal, startParsedScript, type Deferred } from './scripts.js';
import { sheetsLoaded } from './sheets.js';
import { recheck } from './styles.js';

type Step = Piece | ({ type: 'wait' } & Deferred) | { type: 'end' | 'stalled' };

const { scheduler } = globalThis as {
  scheduler?: { postTask(run: () => void, options: object): Promise<void> };
};
const postTask = scheduler?.postTask.bind(scheduler);

/** Lets a script's promises settle, as they do between two scripts, if possible without letting its timers in. */
function yieldToPage(): Promise<void> {
  if (postTask) return postTask(() => {}, { priority: 'user-blocking' });
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = () => resolve()));
}

let current: Parser | undefined;

export class Parser {
  readonly #preload = createPreloader();
  readonly #rewriter = this.#createRewriter();
  readonly #steps: Step[] = [];
  readonly #deferred: Deferred[] = [];
  /** What the running script has written behind a script that has to be fetched first. */
  #postponed: Step[] = [];
  /** Rewrites what the running script writes. */
  #writer: { rewriter?: MarkupRewriter } | undefined;
  #isBusy = false;
  #hasFinished = false;
  #declaresRoots = false;
  #ms = 0;

  constructor(readonly isScriptMade: boolean) {}

  get isInScript(): boolean {
    return this.#writer !== undefined;
  }

  feed(text: string, isLast = false): void {
    const began = performance.now();
    this.#steps.push(...this.#rewriter.write(text, isLast));
    this.#ms += performance.now() - began;
    if (isLast) this.#steps.push({ type: 'end' });
    void this.#drain();
  }

  end(): void {
    this.feed('', true);
    send({ type: 'rewrote', kind: 'html', url: here.url.href, ms: this.#ms });
  }

  stalled(): void {
    this.#steps.push({ type: 'stalled' });
    void this.#drain();
  }

  /** The page's own `document.write`. */
  write(text: string, isLast = false): void {
    if (!this.#writer) return this.feed(text);
    for (const piece of (this.#writer.rewriter ??= this.#createRewriter()).write(text, isLast)) {
      if (this.#postponed.length > 0) this.#postponed.push(piece);
      else if (piece.type !== 'body') this.#parse(piece);
    }
  }

  #createRewriter(): MarkupRewriter {
    return new MarkupRewriter({
      rewriteHandler: rewriteScript,
      noScripts: !family.allowJs,
      onTag: this.#preload,
    });
  }

  #inScript(run: () => void): void {
    const outer = this.#writer;
    this.#writer = {};
    run();
    if (this.#writer.rewriter) this.write('', true);
    this.#writer = outer;
  }

  #parse(piece: Extract<Piece, { html: string }>): void {
    dom.write(piece.html);
    this.#declaresRoots ||= piece.html.includes('shadowrootmode');
    const script = piece.html.includes(' pc-') ? activateFresh(document) : undefined;
    if (piece.type !== 'script' || !script) return;
    this.#inScript(() => {
      const waiting = startParsedScript(script, piece.text);
      if (waiting?.blocks) this.#postponed.push({ type: 'wait', ...waiting });
      else if (waiting) this.#deferred.push(waiting);
    });
  }

  async #drain(): Promise<void> {
    if (this.#isBusy) return;
    this.#isBusy = true;
    for (let step; current === this && (step = this.#steps.shift());) {
      const sheets = step.type !== 'markup' && sheetsLoaded();
      if (sheets) await sheets;
      if (step.type === 'markup' || step.type === 'script') this.#parse(step);
      else if (step.type === 'wait') await this.#runWhenReady(step, true);
      else if (step.type !== 'body') await this.#finish(step.type === 'end');
      this.#steps.unshift(...this.#postponed.splice(0));
      if (!this.isScriptMade && (step.type === 'script' || step.type === 'wait')) await yieldToPage();
    }
    this.#isBusy = false;
  }

  /** A script that has stalled loses its place, and runs if it ever comes. */
  async #runWhenReady({ ready, began }: Deferred, mayWrite: boolean): Promise<void> {
    let run: (() => unknown) | undefined;
    await patiently(
      ready.then((given) => (run = given)),
      began,
    );
    if (!run) void ready.then((late) => late());
    else if (mayWrite) this.#inScript(run);
    else await run();
  }

  async #finish(isEnd: boolean): Promise<void> {
    if (isEnd) closeDocument();
    if (this.#declaresRoots) activateDeclaredRoots(document);
    if (!this.#hasFinished) {
      this.#hasFinished = true;
      enter('interactive');
      for (const script of this.#deferred) await this.#runWhenReady(script, false).then(yieldToPage);
      if (here.url.hash) showFragment();
      reopen();
      recheck();
      void finishLoading();
    }
    if (isEnd && current === this) current = undefined;
  }
}

export function openParser(isScriptMade = false): Parser {
  dom.open();
  watchRoot(document);
  lifecycle.state = 'loading';
  return (current = new Parser(isScriptMade));
}

export function installParser(): void {
  const hook = (name: string, own: (args: unknown[]) => unknown): void =>
    hookMethod(Document.prototype, name, (self, args, native) =>
      self === document ? own(args) : native(...args),
    );
  const write = (text: string): void => {
    // Browsers do not let a late script wipe the page.
    if (!current?.isInScript && (isRunningExternal() || (current && lifecycle.state !== 'loading'))) return;
    const parser = current ?? openParser(true);
    // Few pages that write after they have loaded remember to close.
    if (parser.isScriptMade) later(() => current === parser && parser.stalled());
    parser.write(text);
  };
  hook('write', (args) => write(args.join('')));
  hook('writeln', (args) => write(`${args.join('')}\n`));
  hook('open', (args) => {
    if (args.length > 2) return Reflect.apply(window.open, window, args);
    if (!current?.isInScript) openParser(true);
    return document;
  });
  hook('close', () => void (current?.isScriptMade && !current.isInScript && current.end()));
}
