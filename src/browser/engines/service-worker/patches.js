/** For each engine's own copy of bare-mux. `find` is the head of the function that looks for a SharedWorker. */
export const noBareMux = (find) => ({
  why: 'Our worker carries the traffic itself, so bare-mux must not look for a SharedWorker.',
  find,
  replace: find.replace('{', '{if(globalThis.__proxyctl?.ownNetwork){this.port=new Promise(()=>{});return}'),
});
