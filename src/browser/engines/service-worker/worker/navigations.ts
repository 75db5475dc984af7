// What a navigation's response turns into: a page, a download, or nothing.
import { flagsFor } from '../../../../protocol/scramjet.js';
import { attachment, filenameOf, isDownload } from '../../../../web/download.js';
import { contentTypeOf, essenceOf, isHtml } from '../../../../web/mime.js';
import { sniffType } from '../../../../web/sniff.js';
import { discard, peek } from '../../../network/bodies.js';
import type { ProxiedResponse } from '../../../network/fetch.js';
import { failure } from '../../../transports/failures.js';
import type { RawResponse } from '../../../transports/types.js';
import { PAGE_DATA, type PageData, type Sender } from '../wire.js';
import { cookiesFor } from './cookies.js';
import { tell } from './networks.js';
import { currentFlags } from './overrides.js';
import { emptyResponse } from './responses.js';
import { decodePage, encodePage } from './text.js';
import type { Overrides } from './types.js';

export class Navigation {
  /** Where the outermost proxied frame navigates, its ProxyFrame. */
  readonly owner: string | undefined;
  readonly #data: Pick<PageData, 'referrer' | 'needsLogin'> = { referrer: '' };
  #disposition: string | undefined;

  /** `frame` is empty in a tab of its own. `download` is the attribute of the link that was followed. */
  constructor(
    private readonly page: Sender,
    private readonly frame: string,
    private readonly overrides: Overrides,
    private readonly download?: string,
  ) {
    if (frame && page.ancestors.length === 0 && download === undefined) this.owner = frame;
  }

  get encoding(): string | undefined {
    return this.page.encoding;
  }

  #stay(): RawResponse {
    if (this.owner) tell(this.owner, { type: 'stayed' });
    return emptyResponse();
  }

  /** A URL such as `mailto:` or an app's own, which no transport can carry. */
  external(url: URL): RawResponse {
    if (!this.frame) throw failure('not-web', url.protocol);
    const response = this.#stay();
    tell(this.frame, { type: 'external', url: url.href });
    return response;
  }

  async #save(response: RawResponse, url: URL): Promise<RawResponse> {
    const filename = filenameOf(url, response.headers, this.download);
    const nothing = this.#stay();
    if (this.frame && flagsFor(currentFlags(this.overrides), url.href).interceptDownloads) {
      const [type, blob] = [contentTypeOf(response.headers), await new Response(response.body).blob()];
      const download = { filename, url: url.href, type, blob: blob.slice(0, blob.size, type) };
      tell(this.frame, { type: 'download', download });
      return nothing;
    }
    this.#disposition = attachment(filename);
    // As a page it would be rewritten, and saved with the proxy's scripts in it.
    if (isHtml(essenceOf(contentTypeOf(response.headers))))
      response.headers['content-type'] = 'application/octet-stream';
    return response;
  }

  /** What the engine is to get. */
  async receive({
    request: { url },
    response,
    sent,
    location,
    challenge,
  }: ProxiedResponse): Promise<RawResponse> {
    if (location) return (discard(response), this.external(location));
    if (response.status === 204 || response.status === 205) return this.#stay();
    if (this.download !== undefined)
      return response.status < 300 ? this.#save(response, url) : (discard(response), emptyResponse());
    if (!contentTypeOf(response.headers))
      response.headers['content-type'] = sniffType(await peek(response, 512), response.headers);
    if (isDownload(response)) return this.#save(response, url);

    this.#data.referrer = sent.referer ?? '';
    const isPage = isHtml(essenceOf(contentTypeOf(response.headers)));
    if (challenge && this.owner)
      tell(this.owner, { type: 'challenged', url: url.href, realm: challenge.realm });
    else if (challenge) this.#data.needsLogin = true;
    // Our runtime asks for the login, and needs a page to do it in. A browser replaces an empty one by its own.
    if (challenge && !isPage && (!this.owner || (await peek(response)).length === 0))
      return (discard(response), decodePage({ ...response, body: null }, this.page));
    return isPage ? decodePage(response, this.page) : response;
  }

  /** What the browser is to get. `firstScript` finds the engine's first script. */
  async finish(response: Response, firstScript: RegExp): Promise<Response> {
    if (this.#disposition) response.headers.set('content-disposition', this.#disposition);
    const isPage = response.body && response.headers.get('content-type')?.startsWith('text/html');
    if (!isPage) return response;
    const html = await response.text();
    const { origin, ancestors } = this.page;
    const encoding = (this.page.encoding ??= 'utf-8');
    const data: PageData = { ...this.#data, ...(await cookiesFor(this.page)), origin, ancestors };
    const json = JSON.stringify(data).replace(
      /[<\x80-\uffff]/g,
      (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    const script = `<script>self.${PAGE_DATA}=${json};document.currentScript.remove()</script>`;
    return encodePage(
      html.replace(firstScript, (tag) => script + tag),
      response,
      encoding,
    );
  }
}
