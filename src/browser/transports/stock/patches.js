// Faults of bare-mux, as `{ why, find, replace }` by file name.
const why =
  'A request that comes while the transport is loading fails with "no bare clients", where it should wait.';

export const bareMuxPatches = {
  'worker.js': [
    {
      why,
      find: 'if("ping"===i.type)',
      replace:
        'let isSet;if("set"===i.type)self.setting=new Promise(r=>isSet=r);' +
        'else if("fetch"===i.type||"websocket"===i.type)await self.setting;if("ping"===i.type)',
    },
    { why, find: 'catch(e){a(l,e,"set")}', replace: 'catch(e){a(l,e,"set")}finally{isSet()}' },
  ],
};
