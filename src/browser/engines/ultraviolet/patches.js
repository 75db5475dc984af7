// Faults of the engine that cannot be fixed from outside, as `{ why, find, replace }` by file name.
// Front ends from the guides get these files too, and may have no `__proxyctl`.
import { noBareMux } from '../service-worker/patches.js';

export const ultravioletPatches = {
  'uv.client.js': [
    noBareMux('createChannel(t,r){if(self.clients)'),
    {
      why: 'A class that extends a hooked one, such as Request or Worker, makes objects without its own members.',
      find: '?function(){return e(o,this,[...arguments])}:',
      replace:
        '?function(){let t=e(o,this,[...arguments]);return new.target&&new.target!==i?Object.setPrototypeOf(t,new.target.prototype):t}:',
    },
  ],
  'uv.bundle.js': [
    noBareMux('createChannel(t,r){if(self.clients)'),
    {
      why: 'The attribute decides whether a request has CORS and cookies.',
      find: '"nonce","crossorigin"]',
      replace: '"nonce"]',
    },
    {
      why: 'import() gets its two arguments swapped, and a bare name must be left to the import map.',
      find: 'rewriteImport(t,r,n=this.meta){return this.rewriteUrl(t,{...n,base:r})}',
      replace: 'rewriteImport(t,r,n=this.meta){return/^[./]|:/.test(r)?this.rewriteUrl(r,{...n,base:t}):r}',
    },
    {
      why: 'In a page, the base of import() is written as an object and not as a URL.',
      find: 'rewriteImport(${JSON.stringify(e.meta.url)},',
      replace: 'rewriteImport(${JSON.stringify(String(e.meta.base))},',
    },
  ],
  'uv.handler.js': [
    {
      why: 'Our WebSocket and hooks run in every global that Ultraviolet hooks.',
      find: 'set(t){this.eval=t}})}})();',
      replace: 'set(t){this.eval=t}}),self.__proxyctl?.hooked?.(o)}})();',
    },
    {
      why: 'A message from a blank or srcdoc frame has the origin "null".',
      find: '.__uv$source.location.origin',
      replace: '.__uv$source.siteOrigin??(t.that||t.target).__uv$source.location.origin',
    },
    {
      why: 'Our hooks change what some of the hooks do.',
      find: 'let a=new W(o,c,h),',
      replace: 'let a=e.hooks=new W(o,c,h),',
    },
    {
      why: 'Our hooks leave the fragment to the browser, so its hashchange events are the right ones.',
      find: 'if(t.__uv$dispatched)return!1;',
      replace: 'if(self.__proxyctl||t.__uv$dispatched)return!1;',
    },
    {
      why: "A srcdoc frame takes over its parent's base URL for good, and rewrites its own markup with none.",
      find: 'e.meta=o.parent.__uv.meta',
      replace: 'Object.assign(e.meta,o.parent.__uv.meta)',
    },
    {
      why: 'style.backgroundImage and its kin always read as empty.',
      find: 'a.style.getPropertyValue.call(this,s)',
      replace: 'a.style.getPropertyValue.call(this,a.style.propToDashed[s])',
    },
    {
      why: "Reading a message's data throws when it is null.",
      find: 'typeof r=="object"&&"__data"in r',
      replace: 'r&&typeof r=="object"&&"__data"in r',
    },
    {
      why: "So does reading that message's origin.",
      find: 'typeof r=="object"&&r.__data&&r.__origin',
      replace: 'r?.__origin',
    },
  ],
  'uv.sw.js': [
    {
      why: "A failure must not pass for a 500 from the site; our worker's error page names the layer.",
      find: 'catch(t){return["document","iframe"]',
      replace: 'catch(t){if(self.__proxyctl)throw t;return["document","iframe"]',
    },
  ],
};
