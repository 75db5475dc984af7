import { BareMuxTransport } from './adapter.js';

export default class extends BareMuxTransport {
  constructor(server?: string | URL) {
    super('bare', server);
  }
}
