// Where our service worker and page runtime plug into the engines. Without `__proxyctl` these change nothing.

const noBareMux = (find) => ({
  why: 'Our worker carries the traffic itself, so bare-mux must not look for a SharedWorker.',
  find,
  replace: find.replace('{', '{if(globalThis.__proxyctl?.ownNetwork){this.port=new Promise(()=>{});return}'),
});

export const runtimePatches = {
  'scramjet.all.js': [
    noBareMux('createChannel(e,t){if(self.clients)'),
    {
      why: "Our WebSocket, mends and the project's hooks run in every global that Scramjet hooks.",
      find: 'e.disabled&&e.disabled(this,this.global)}',
      replace: 'e.disabled&&e.disabled(this,this.global);globalThis.__proxyctl?.hooked?.(this.global,this)}',
    },
    {
      why: 'An encoded fragment matches no element, so the browser cannot scroll to it.',
      find: 'let s=(0,n.hD)(i.hash.slice(1));',
      replace: 'let s=globalThis.__proxyctl?i.hash.slice(1):(0,n.hD)(i.hash.slice(1));',
    },
    {
      why: 'The other half of the patch above.',
      find: 'let i=(0,n.P_)(r.hash.slice(1));',
      replace: 'let i=globalThis.__proxyctl?r.hash.slice(1):(0,n.P_)(r.hash.slice(1));',
    },
  ],
  'uv.bundle.js': [noBareMux('createChannel(t,r){if(self.clients)')],
  'uv.client.js': [noBareMux('createChannel(t,r){if(self.clients)')],
  'uv.handler.js': [
    {
      why: 'Our WebSocket and mends run in every global that Ultraviolet hooks.',
      find: 'set(t){this.eval=t}})}})();',
      replace: 'set(t){this.eval=t}}),self.__proxyctl?.hooked?.(o)}})();',
    },
  ],
};
