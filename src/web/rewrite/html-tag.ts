import { decodeHTMLAttribute } from 'entities/decode';

export interface Attribute {
  /** In lower case. */
  readonly name: string;
  /** With its character references decoded. */
  readonly value: string;
}

interface Entry extends Attribute {
  /** As it was written, until it changes. */
  source?: string;
  /** Where in the tag it stands. */
  order: number;
}

const ATTRIBUTE =
  /[\t\n\f\r /]*([^\t\n\f\r />][^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"|'([^']*)'|([^\t\n\f\r >]*)))?/y;
const NON_ASCII = /[^\0-\x9f]/gu;

function decode(raw: string): string {
  const text = raw.includes('\r') ? raw.replace(/\r\n?/g, '\n') : raw;
  return text.includes('&') ? decodeHTMLAttribute(text) : text;
}

/** A start tag, which a handler may edit. What it leaves alone stays as it was written. */
export class StartTag {
  /** Markup to put on either side of the tag. */
  before = '';
  after = '';
  /** Whether it is an SVG or a MathML element. */
  isForeign = false;
  /** Whether it is in the inert content of a `<template>`. */
  inTemplate = false;
  textRewriter: ((text: string) => string) | undefined;
  #attributes: Map<string, Entry> | undefined;
  #replacement: string | undefined;
  #isChanged = false;

  constructor(
    /** In lower case. */
    readonly name: string,
    private readonly source: string,
    readonly selfClosing: boolean,
  ) {}

  /** In order. Of two with one name, a browser keeps the first. */
  get attributes(): Attribute[] {
    return this.#entries();
  }

  get(name: string): string | undefined {
    return this.#parsed().get(name)?.value;
  }

  set(name: string, value: string): void {
    if (this.get(name) === value) return;
    this.#parsed().set(name, { name, value, order: this.#parsed().get(name)?.order ?? this.source.length });
    this.#isChanged = true;
  }

  remove(name: string): void {
    if (this.#parsed().delete(name)) this.#isChanged = true;
  }

  /** Keeps the value as it was written, and its place. An attribute that had the new name is dropped. */
  rename(from: string, to: string): void {
    const entry = this.#parsed().get(from);
    if (!entry) return;
    const renamed = { ...entry, name: to, source: entry.source && to + entry.source.slice(from.length) };
    this.remove(from);
    this.#parsed().set(to, renamed);
  }

  /** Puts other markup in the place of the tag alone. */
  replace(html: string): void {
    this.#replacement = html;
  }

  /** For `<script>`, `<style>` and other elements that hold only text. It is held back until it is whole. */
  rewriteText(rewrite: (text: string) => string): void {
    this.textRewriter = rewrite;
  }

  toString(): string {
    if (this.#replacement !== undefined || !this.#isChanged) return this.#replacement ?? this.source;
    let html = this.source.slice(0, this.name.length + 1);
    for (const { name, value, source } of this.#entries())
      html += ` ${source ?? `${name}="${this.#escape(value)}"`}`;
    return html + (this.selfClosing ? ' />' : '>');
  }

  #entries(): Entry[] {
    return [...this.#parsed().values()].sort((a, b) => a.order - b.order);
  }

  #escape(value: string): string {
    // A character that the tag did not spell out may be one that the page's charset lacks.
    let spelled: Set<string> | undefined;
    return value
      .replace(/[&"<]/g, (char) => (char === '&' ? '&amp;' : char === '"' ? '&quot;' : '&lt;'))
      .replace(NON_ASCII, (char) =>
        (spelled ??= new Set(this.source.match(NON_ASCII))).has(char) ? char : `&#${char.codePointAt(0)};`,
      );
  }

  #parsed(): Map<string, Entry> {
    if (this.#attributes) return this.#attributes;
    const attributes = (this.#attributes = new Map());
    ATTRIBUTE.lastIndex = this.name.length + 1;
    for (let match; (match = ATTRIBUTE.exec(this.source));) {
      const [whole, written = '', double, single, bare] = match;
      const name = written.toLowerCase();
      // `a=` would take the next attribute for its value.
      const source = bare === '' ? `${written}=""` : whole.slice(whole.indexOf(written));
      if (!attributes.has(name))
        attributes.set(name, {
          name,
          value: decode(double ?? single ?? bare ?? ''),
          source,
          order: match.index,
        });
    }
    return attributes;
  }
}
