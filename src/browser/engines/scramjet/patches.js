// Faults of the engine that cannot be fixed from outside, as `{ why, find, replace }` by file name.
// Front ends from the guides get these files too, and have no `__proxyctl`.
import { noBareMux } from '../service-worker/patches.js';

const OURS = 'globalThis.__proxyctl?.rewriters';

/** Lets rewriters.ts wrap functions of the bundle, given by their minified names. */
const wrappable = (why, find, functions) => ({
  why,
  find,
  replace:
    find +
    Object.entries(functions)
      .map(([minified, name]) => `${minified}=${OURS}?.${name}(${minified})??${minified};`)
      .join(''),
});

export const scramjetPatches = {
  'scramjet.all.js': [
    noBareMux('createChannel(e,t){if(self.clients)'),
    {
      why: "Our WebSocket, hooks and the project's hooks run in every global that Scramjet hooks.",
      find: 'e.disabled&&e.disabled(this,this.global)}',
      replace: 'e.disabled&&e.disabled(this,this.global);globalThis.__proxyctl?.hooked?.(this.global)}',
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
    {
      why: 'Pages that find no Trusted Types assign their own, which throws. page/trusted-types.ts makes them harmless.',
      find: 'r("TrustedHTML"),r("TrustedScript"),r("TrustedScriptURL"),r("TrustedTypePolicy"),r("TrustedTypePolicyFactory"),t.__defineGetter__("trustedTypes",()=>void 0),',
      replace: 'globalThis.__proxyctl||(delete t.trustedTypes),',
    },
    {
      why: 'A message from a blank or srcdoc frame has the origin "null".',
      find: '$scramjet$origin:r.url.origin',
      replace: '$scramjet$origin:r.siteOrigin??r.url.origin',
    },
    {
      why: 'A page with a global variable named `parent` reads the window back, and then `top` throws.',
      find: 'if(r===t.parent)if(i.pX in t.parent)return t.parent;else return t;else if(r===t.top){let e=t;for(;;){let t=e.parent.self;if(t===e||',
      replace:
        'if(r===t.parent&&r&&r.window===r)if(i.pX in t.parent)return t.parent;else return t;else if(r===t.top){let e=t;for(;;){let t=e.parent?.self;if(!t||t===e||',
    },
    {
      why: 'Our hooks need the settings that the engine runs with.',
      find: 'r(2393),r(9381),r(2416);let s=Function;',
      replace: `r(2393),r(9381),r(2416);${OURS}?.useConfig(()=>a);let s=Function;`,
    },
    wrappable(
      'The script rewriter skips whole kinds of statement.',
      'r.d(t,{o:()=>s});var n=r(37),i=r(1561),a=r(8665).A;',
      { s: 'script' },
    ),
    wrappable(
      'Fragments lose their meaning, and reading a URL back shows the marks of the engine.',
      'r.d(t,{$n:()=>o,IP:()=>s,Oy:()=>l,v2:()=>c});var n=r(37),i=r(1478);',
      { l: 'url', c: 'realUrl' },
    ),
    wrappable(
      'A bracket in a URL ends it, and selectors miss the attributes that are rewritten.',
      'r.d(t,{f:()=>a,s:()=>i});var n=r(1472);',
      { s: 'css' },
    ),
    {
      why: 'Its wrappers add a listener twice, remove the wrong one, miss listener objects, and keep every target alive.',
      find: 'original onevent function");function o(e,t){',
      replace: 'original onevent function");function o(e,t){if(globalThis.__proxyctl)return;',
    },
    {
      why: 'A port or a worker has no use for a wrapped message, and a worklet cannot unwrap one.',
      find: 'e.Proxy(t,{apply(e){e.args[0]={$scramjet$messagetype:"worker"',
      replace: 'globalThis.__proxyctl||e.Proxy(t,{apply(e){e.args[0]={$scramjet$messagetype:"worker"',
    },
    ...Object.entries({ Worker: 'r', MessagePort: 'r.port' }).map(([name, worker]) => ({
      why: "A worker's WebSocket is ours, so the port for bare-mux would reach only the site's own listeners.",
      find: `e.natives.call("${name}.prototype.postMessage",${worker},{$scramjet$type:"baremuxinit"`,
      replace: `globalThis.__proxyctl||e.natives.call("${name}.prototype.postMessage",${worker},{$scramjet$type:"baremuxinit"`,
    })),
    {
      why: 'The constructors of async and generator functions give a promise or an iterator, which stops Alpine.',
      find: '"(function proxy)",t.meta);e.return(e.fn(i)())',
      replace:
        '"(function proxy)",t.meta);i=t.natives.store.Function(i)();e.newTarget&&Object.setPrototypeOf(i,e.newTarget.prototype);e.return(i)',
    },
    {
      why: 'A srcset loses its descriptors and every candidate between the first and the last.',
      find: 'function m(e,t){return e.split(/ .*,/)',
      replace: `function m(e,t){return ${OURS}?.srcset(e,e=>(0,s.Oy)(e,t))??e.split(/ .*,/)`,
    },
    {
      why: 'Import maps, <base> and most spellings of a meta refresh are rewritten wrongly or not at all.',
      find: '"script"===t.name&&"module"===t.attribs.type&&t.attribs.src&&(t.attribs.src=t.attribs.src+"?type=module"),"script"===t.name&&"importmap"',
      replace: `${OURS}?${OURS}.element(t,e=>(0,s.Oy)(e,n),n):"script"===t.name&&"module"===t.attribs.type&&t.attribs.src&&(t.attribs.src+="?type=module"),!${OURS}&&"script"===t.name&&"importmap"`,
    },
    {
      why: 'import() takes no URL object and drops its options, and a mark on the URL makes a module run twice.',
      find: 'value:function(t,n){let a=new URL(n,t).href;return n.includes(":")||n.startsWith("/")||n.startsWith(".")||n.startsWith("..")?r(`${(0,i.Oy)(a,e.meta)}?type=module`):r(n)}',
      replace: `value:function(t,n,o){return r(/^[./]|:/.test(n+="")?(0,i.Oy)(new URL(n,t),e.meta)+(${OURS}?"":"?type=module"):n,o)}`,
    },
    {
      why: 'The other half of the patch above.',
      find: '"url","return import(url)"',
      replace: '"url","options","return import(url,options)"',
    },
    {
      why: 'What looks like an HTML comment is cut out of inline scripts, even from inside their strings.',
      find: '.replace(/<!--[\\s\\S]*?-->/g,"")',
      replace: '',
    },
    {
      why: 'getHTML() gives entities decoded, which turns text into markup when it is written again.',
      find: '(t.root,{decodeEntities:!1})',
      replace: '(t.root,{encodeEntities:"utf8",decodeEntities:!1})',
    },
    {
      why: "A textarea's text is read with its entities and then escaped again, so its form sends other text.",
      find: '"noframes","plaintext","noscript"]',
      replace: '"noframes","plaintext","noscript","textarea"]',
    },
    {
      why: 'A relative <base> is resolved against the origin, and not against the page.',
      find: 'return new URL(r,t.url.origin)',
      replace: 'return new URL(r,t.url)',
    },
    {
      why: 'Under captureErrors, the value that a catch handler returns is lost.',
      find: '{apply(e,t,r){Reflect.apply(e,t,r)}}',
      replace: '{apply:Reflect.apply}',
    },
    {
      why: 'A 304, or a 3xx with no Location, is taken for a redirect and ends as a 500.',
      find: 'function g(e){return e.status>=300&&e.status<400}',
      replace: 'function g(e){return[301,302,303,307,308].includes(e.status)&&e.headers.has("location")}',
    },
    {
      why: 'Each cross-origin request waits for a list from publicsuffix.org, a third party, and fails without it.',
      find: 'async function d(e){let t,r=await s();',
      replace: 'async function d(e){return[];let t,r=await s();',
    },
    {
      why: 'Four IndexedDB transactions for each request serve only Sec-Fetch-Site, which our worker sets itself.',
      find: 'async function a(){return(0,n.P2)("$scramjet",1)}async function s(e){let t=await a();return await t.get("redirectTrackers"',
      replace: `async function a(){return ${OURS}?{get(){},put(){},delete(){}}:(0,n.P2)("$scramjet",1)}async function s(e){let t=await a();return await t.get("redirectTrackers"`,
    },
    {
      why: "A failure must not pass for a 500 from the site; our worker's error page names the layer.",
      find: 'console.error("ERROR FROM SERVICE WORKER FETCH: ",t),',
      replace: `${OURS}&&(()=>{throw i})(),console.error("ERROR FROM SERVICE WORKER FETCH: ",t),`,
    },
    {
      why: "A module worker's imports run before the engine has started, unless the start is an import too.",
      find: 's+=`$scramjetLoadClient().loadAndHook(${JSON.stringify(n.$W)});`;',
      replace:
        's+=(e=>o?`import "data:text/javascript,${encodeURIComponent(e)}";`:e)(`$scramjetLoadClient().loadAndHook(${JSON.stringify(n.$W)});`);',
    },
    {
      why: "After an Error in a hook the request is sent unhooked, and the page takes our server's response for the site's.",
      find: 'throw Error("xhr timeout")',
      replace: 'throw{name:"TimeoutError",message:"xhr timeout"}',
    },
    {
      why: 'Every page decodes the rewriter with one callback for each of its bytes.',
      find: 'n=Uint8Array.from(atob(self.WASM)',
      replace: 'n=Uint8Array.fromBase64?.(self.WASM)??Uint8Array.from(atob(self.WASM)',
    },
  ],
};
