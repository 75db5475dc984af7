// Old syntax only: this file has to run on a Node that is too old for the rest.
export function launch(args, name) {
  const version = process.versions.node;
  const parts = version.split('.').map(Number);
  if (parts[0] < 20 || (parts[0] === 20 && parts[1] < 18)) {
    console.error(
      `✖ proxyctl needs Node 20.18 or later, and this is ${version}. Get one at https://nodejs.org`,
    );
    process.exit(1);
  }
  import('../dist/cli.js').then(
    (cli) => cli.run(args, name),
    (error) => {
      if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
      console.error('✖ proxyctl is not built, or not fully installed. Run "npm ci" in its folder.');
      process.exit(1);
    },
  );
}
