import { PROBE_URL } from '../../protocol/names.js';
import { originOf, type Reach } from '../../client/urls.js';
import type { Run } from './run.js';
import type { Site } from './site.js';

/** The probe site as a relay can reach it: built into ours, and on a listener of doctor's for a local one. */
export class Probes {
  #listener: Promise<URL> | undefined;

  constructor(
    private readonly run: Run,
    private readonly site: Site,
  ) {}

  listener(): Promise<URL> {
    return (this.#listener ??= import('../../probe/site.js').then(async ({ listenProbeSite }) => {
      const { url, close } = await listenProbeSite();
      this.run.defer(close);
      return new URL(url);
    }));
  }

  async for(relay: string, reach: Reach): Promise<URL | undefined> {
    const { ours, url } = this.site;
    if (ours && originOf(relay) === originOf(url)) return new URL(PROBE_URL);
    // A relay elsewhere is ours if it has our gate's route beside it.
    const got = await this.run.http.get(new URL('../proxyctl/explain', relay.replace(/^ws/, 'http')), {
      follow: false,
    });
    if (got.ok && /"id":\s*"(gate|explain|policy)\.|"allowed":/.test(got.response.body))
      return new URL(PROBE_URL);
    return reach === 'remote' ? undefined : this.listener();
  }
}
