// Only the flags. Every start of proxyctl reads this file, so it imports nothing that works.
import type { Command } from 'commander';

/** Each subcommand's module exports a `run` that takes its arguments and flags, and tells whether all went well. */
type Loader = () => Promise<{ run(...args: never[]): Promise<boolean> }>;

const collect = (value: string, known: string[] = []): string[] => [...known, value];

function define(parent: Command, name: string, summary: string, examples: string[], load: Loader): Command {
  return parent
    .command(name)
    .description(summary)
    .option('--server <url>', 'a running proxy, ours or any other (default: the project in this folder)')
    .option('--send-password', 'send PROXYCTL_PASSWORD to that server')
    .option('--json', 'print one JSON document')
    .addHelpText('after', `\nExamples:\n${examples.map((line) => `  proxyctl inspect ${line}`).join('\n')}`)
    .action(async (...args: unknown[]) => {
      try {
        if (!(await (await load()).run(...(args as never[])))) process.exitCode = 1;
      } catch (error) {
        (await import('../inspect/output.js')).fail(error, Boolean((args.at(-1) as Command).opts().json));
      }
    });
}

function allowPrivate(command: Command): Command {
  return command.option('--allow-private', "let this folder's project reach loopback and private addresses");
}

function routeFlags(command: Command): Command {
  return allowPrivate(command)
    .option('--via <route>', 'wisp, bare or direct (default: wisp, or bare where there is no Wisp relay)')
    .option('--wisp <url>', "the Wisp relay, in place of the server's")
    .option('--bare <url>', "the Bare relay, in place of the server's")
    .option('-H, --header <header>', '"Name: value"; "Name:" leaves one out, and @file reads them', collect)
    .option(
      '-m, --max-time <seconds>',
      'the most that it may take (default: 30 for each wait for a response)',
    )
    .option('--cacert <file>', "trust these PEM roots for the destination's certificate")
    .option('-k, --insecure', "do not check the destination's certificate")
    .option('--proxy-cacert <file>', "trust these PEM roots for the proxy's certificate")
    .option('--proxy-insecure', "do not check the proxy's certificate");
}

function browserFlags(command: Command): Command {
  return allowPrivate(command).option('--browser <path>', 'Chrome, Chromium or Edge (PROXYCTL_BROWSER)');
}

/** Notes flags of several names in the order in which they were typed, as `[name, value]` under `key`. */
function inOrder(command: Command, key: string, names: string[]): void {
  for (const name of names) {
    command.on(`option:${name}`, (value: string | null) =>
      command.setOptionValue(key, [...(command.getOptionValue(key) ?? []), [name, value ?? '']]),
    );
  }
}

function defineUrl(parent: Command): void {
  const examples = [
    'url https://example.com/ --engine ultraviolet',
    'url /uv/service/hvtrs8%2F-ezaopne%2Ccmm-',
  ];
  define(
    parent,
    'url',
    'Encode or decode a proxied URL, step by step.',
    examples,
    () => import('../inspect/url/index.js'),
  )
    .argument('<url>', 'a URL to encode, or a proxied one to decode')
    .option('--engine <name>', "scramjet, ultraviolet, sandbox or session (default: the server's)")
    .option('--codec <name>', "url, base64, xor or plain (default: the engine's)")
    .option('--prefix <path>', "the path of proxied pages (default: the engine's)")
    .option('--encode', 'encode it, even if it looks proxied')
    .option('--decode', 'decode it, even if it looks like a plain URL')
    .option('--session <id>', "the session's id, to encode for the session engine")
    .option('--dictionary <text>', "the session's shuffle dictionary (default: ask the server)");
}

function defineFetch(parent: Command): void {
  const examples = [
    'fetch -iL https://example.com/',
    'fetch --compare --server https://proxy.example https://example.com/',
    'fetch --via bare -d name=value http://probe.proxyctl.invalid/echo',
  ];
  const summary = "Make HTTP requests through a relay, with curl's flags.";
  const command = routeFlags(
    define(parent, 'fetch', summary, examples, () => import('../inspect/fetch/index.js')),
  )
    .argument('<url...>', 'several run at once')
    .option('--compare', 'fetch by every route, and show what differs')
    .option('-X, --request <method>', 'the method')
    .option('-I, --head', 'make a HEAD request, and print the headers')
    .option('-d, --data <data>', 'POST this; @file reads it without its line ends, and @- reads stdin')
    .option('--data-binary <data>', 'as --data, with the file sent as it is')
    .option('-u, --user <user:password>', 'Basic credentials for the destination')
    .option('-i, --include', 'print the headers of each response before the body')
    .option('-o, --output <file>', 'write a body here, once for each URL; - is stdout', collect)
    .option('-f, --fail', 'count a status of 400 or more as a failure')
    .option('-s, --silent', 'print no hops and no progress')
    .option('-L, --location', 'follow redirects')
    .option('--follow <mode>', 'as -L, saying how long -X lasts: all, obeycode or firstonly')
    .option('--location-trusted', 'as -L, with credentials and cookies sent to every host')
    .option('--max-redirs <number>', 'the most redirects to follow; -1 is no limit (default: 50)')
    .option('--post301', 'keep a POST after a 301')
    .option('--post302', 'keep a POST after a 302')
    .option('--post303', 'keep a POST after a 303');
  inOrder(command, 'pieces', ['data', 'data-binary']);
}

function defineWs(parent: Command): void {
  const examples = [
    'ws ws://probe.proxyctl.invalid/ws                  type messages; /help lists the commands',
    'ws wss://example.com/chat --protocol chat --text hello --ping --close 4000:done',
    'ws wss://example.com/echo --fragment 65536 --binary @big.bin -o echoed.bin',
  ];
  const summary = 'Open a WebSocket through a relay, and print each message and control frame.';
  const command = routeFlags(define(parent, 'ws', summary, examples, () => import('../inspect/ws/index.js')))
    .argument('<url>', 'a ws:// or wss:// URL')
    .option('--protocol <name>', 'offer a subprotocol', collect)
    .option('--text <text>', 'send a text message; @file reads it')
    .option('--binary <hex>', 'send a binary message; @file reads it')
    .option('--ping [text]', 'send a ping')
    .option('--pong [text]', 'send a pong that nobody asked for')
    .option('--close <code[:reason]>', 'close with this code')
    .option('--fragment <bytes>', 'send messages in frames of this size')
    .option(
      '--wait <seconds>',
      'the silence to wait for before closing (default: 1, more while replies are due)',
    )
    .option('-o, --output <file>', 'write the payloads of received messages here');
  inOrder(command, 'script', ['text', 'binary', 'ping', 'pong', 'close']);
}

function defineRewrite(parent: Command): void {
  const examples = ['rewrite app.js --engine ultraviolet', 'rewrite https://example.com/ -o rewritten.html'];
  const summary = "Run an engine's rewriter on HTML, CSS or JavaScript, and show what it changed and missed.";
  browserFlags(define(parent, 'rewrite', summary, examples, () => import('../inspect/rewrite/index.js')))
    .argument('<file|url>', 'what to rewrite; - is stdin')
    .option('--engine <name>', "scramjet, ultraviolet, sandbox or session (default: the server's)")
    .option('--type <type>', 'html, css, js or module (default: by its name, type or content)')
    .option('--base <url>', 'the URL that a file stands at (default: https://example.com/<name>)')
    .option('--charset <name>', 'its encoding (default: as it declares, else by its bytes)')
    .option('--via <route>', 'fetch a URL by wisp, bare or direct')
    .option('-o, --output <file>', 'write the rewritten text here');
}

function definePage(parent: Command): void {
  const examples = [
    'page https://example.com/ --html report.html',
    'page https://example.com/ --engine all --transport libcurl,bare --har page.har',
  ];
  const summary =
    'Load a page in a real browser, unproxied and through each engine, and report what differs.';
  browserFlags(define(parent, 'page', summary, examples, () => import('../inspect/page/index.js')))
    .argument('<url>', 'the page')
    .option('--engine <names>', 'engines, with commas, or all (default: all that the server offers)', collect)
    .option(
      '--transport <names>',
      "transports, with commas, or all (default: the server's, then others if it fails)",
      collect,
    )
    .option('-m, --max-time <seconds>', 'the most that one load may take (default: 30)')
    .option('--html <file>', 'write a report with screenshots and waterfalls')
    .option('--har <file>', 'write a HAR, without credentials');
}

function defineConfig(parent: Command): void {
  const examples = ['config', 'config https://example.com/app'];
  const summary = 'Print the settings in effect and their sources, or what they mean for one URL.';
  allowPrivate(define(parent, 'config', summary, examples, () => import('../inspect/config.js'))).argument(
    '[url]',
    'show the siteFlags entry that it matches, and what the policy says',
  );
}

export function defineInspect(command: Command): void {
  command.description('Run one layer of a proxy alone, and see what it does.').addHelpText(
    'after',
    `
Examples:
  proxyctl inspect url https://example.com/
  proxyctl inspect fetch --compare --server https://proxy.example https://example.com/
  proxyctl inspect page https://example.com/ --html report.html`,
  );
  for (const add of [defineUrl, defineFetch, defineWs, defineRewrite, definePage, defineConfig]) add(command);
}
