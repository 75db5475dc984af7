// Starts Scramjet 2, and resolves to its controller. "mounts" in proxyctl.config.json serves the files named here.
window.initBootstrap = async () => {
  const paths = {
    scramjetPath: '{{scramjetBundlePath}}',
    wasmPath: '{{scramjetWasmPath}}',
    injectPath: '{{scramjetControllerInjectPath}}',
  };
  const scripts = [
    paths.scramjetPath,
    '{{scramjetControllerApiPath}}',
    '{{scramjetUtilsBundlePath}}',
    '{{transportPath}}',
  ];
  const transportName = '{{transportName}}';
  const wisp = new URL('{{wispPath}}', location.href).href.replace(/^http/, 'ws');

  // They download together, and run in order.
  const load = (src) =>
    new Promise((onload, reject) => {
      const onerror = () => reject(new Error(`${src} did not load.`));
      document.head.append(
        Object.assign(document.createElement('script'), { src, async: false, onload, onerror }),
      );
    });
  await Promise.all([navigator.serviceWorker.register('{{swPath}}'), ...scripts.map(load)]);
  const { active } = await navigator.serviceWorker.ready;

  const { Controller, config } = window.$scramjetController;
  Object.assign(config, paths);
  const Transport = window[`${transportName}Transport`][`${transportName}Client`];
  const controller = new Controller({ serviceworker: active, transport: new Transport({ wisp }) });
  await controller.wait();
  return controller;
};
