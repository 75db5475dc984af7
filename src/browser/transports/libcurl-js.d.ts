// The parts of libcurl.js that we use. It ships no types.
declare module 'libcurl.js' {
  class CurlSession {
    active_requests: number;
    last_request_id: number;
    request_callbacks: Record<number, unknown>;
    session_ptr: number | null;
    close(): void;
    event_loop_func(): void;
    start_request(handle: number): void;
    create_request(
      url: string,
      onData: (chunk: Uint8Array<ArrayBuffer>) => void,
      onEnd: (code: number) => void,
      onHeader: (chunk: Uint8Array) => void,
    ): number;
  }
  class HTTPSession extends CurlSession {
    stream_response: (url: string, onHeaders: unknown, release: (code: number) => void) => number;
    request_async(url: string, params: object, body: Uint8Array | null): Promise<unknown>;
  }
  class TLSSocket extends CurlSession {
    constructor(host: string, port: number);
    connected: boolean;
    onopen: () => void;
    onmessage: (bytes: Uint8Array) => void;
    onclose: () => void;
    onerror: (code: number) => void;
    send(bytes: Uint8Array): void;
    close(): void;
  }
  export const libcurl: {
    transport: unknown;
    load_wasm(url: string): Promise<void> | undefined;
    set_websocket(url: string): void;
    get_error_string(code: number): string;
    HTTPSession: typeof HTTPSession;
    TLSSocket: typeof TLSSocket;
  };
}
