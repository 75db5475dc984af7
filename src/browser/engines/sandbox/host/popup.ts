// A window that a page has opened. The window is the host's own; the page gets a sandboxed frame in it.
import { PERMISSIONS, SANDBOX_FLAGS } from './boot.js';

const CHROME = `<!doctype html><meta name="color-scheme" content="light dark"><meta name="viewport" content="width=device-width">
  <meta http-equiv="Content-Security-Policy" content="frame-src blob:">
  <body style="margin: 0; height: 100vh; display: grid; grid-template: auto 1fr / 100%">
  <p style="margin: 0; padding: 6px 10px; font: 13px system-ui; border-bottom: 1px solid gray; overflow-wrap: anywhere"></p>
  <iframe title="Proxied page" sandbox="${SANDBOX_FLAGS}" allow="${PERMISSIONS}" style="width: 100%; height: 100%; border: 0"></iframe>`;

export class Popup {
  readonly iframe: HTMLIFrameElement;
  readonly #close = (): void => this.close();

  private constructor(private readonly window: Window) {
    window.document.write(CHROME);
    window.document.close();
    this.iframe = window.document.querySelector('iframe')!;
    addEventListener('pagehide', this.#close);
  }

  /** Gives nothing when the browser blocks it. */
  static open(features: string): Popup | undefined {
    const sizes = features.match(/\b(?:width|height|left|top)\s*=\s*\d+|\bpopup\b/gi) ?? [];
    const opened = window.open('', '_blank', sizes.join());
    return opened ? new Popup(opened) : undefined;
  }

  /** The browser's own bar says about:blank, and a login must show whose it is. */
  showOrigin(origin: string): void {
    this.window.document.querySelector('p')!.textContent = origin;
  }

  showTitle(title: string): void {
    this.window.document.title = title;
  }

  onClosed(listener: () => void): void {
    this.window.addEventListener('pagehide', listener);
  }

  close(): void {
    removeEventListener('pagehide', this.#close);
    this.window.close();
  }
}
