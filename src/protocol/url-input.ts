// Tells a URL from a search, as a browser's address box does.

export type UrlInput = { kind: 'url' | 'search'; url: URL } | { kind: 'refused'; reason: string };

/** Schemes that are not followed by `//`, and so could pass for a host and port, or for words. */
const OPAQUE_SCHEMES = /^(javascript|vbscript|data|blob|about|file|filesystem|view-source|mailto|tel):/i;
/** Where HTTPS is the exception. */
const LOCAL_HOSTS = /^(localhost|[^.]+|[\d.]+|.+\.(localhost|local|test|invalid))$/;

function parse(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}

function asBareHost(text: string): URL | undefined {
  const [authority = ''] = text.replace(/^\/\//, '').split(/[/?#]/, 1);
  const url = /[\s@]/.test(authority) ? undefined : parse(`http://${text.replace(/^\/\//, '')}`);
  if (!url) return undefined;
  const typedHost = authority.replace(/:\d+$/, '');
  // The URL parser reads "3.14" and "42" as IPv4 addresses; people do not.
  const isIp = typedHost.startsWith('[') || /^(\d+\.){3}\d+$/.test(typedHost);
  if (!isIp && /^[\d.]+$/.test(url.hostname)) return undefined;
  const hasDomain = /^([\w-]+\.)+([a-z]{2,}|xn--[\w-]+)\.?$/.test(url.hostname);
  if (!isIp && !hasDomain && url.hostname !== 'localhost' && typedHost === authority) return undefined;
  const port = authority.slice(typedHost.length + 1);
  const secure = port ? port.endsWith('443') : !LOCAL_HOSTS.test(url.hostname);
  return secure ? parse(`https://${text.replace(/^\/\//, '')}`) : url;
}

/** `search` is a URL in which `%s` stands for the words. */
export function readUrlInput(input: string, search: string): UrlInput {
  const text = input.replace(/^[\s\p{Cc}\u200b]+|[\s\p{Cc}\u200b]+$/gu, '');
  if (!text) return { kind: 'refused', reason: 'The address is empty.' };
  // The URL parser drops tabs and line breaks, even inside a scheme.
  const joined = text.replace(/[\t\r\n]/g, '');
  const scheme = OPAQUE_SCHEMES.exec(joined)?.[1] ?? /^([a-z][a-z\d+.-]*):\/\//i.exec(joined)?.[1];
  if (scheme && !/^https?$/i.test(scheme)) {
    return {
      kind: 'refused',
      reason: `Addresses that start with ${scheme.toLowerCase()}: cannot be opened here.`,
    };
  }
  const url = scheme ? parse(joined) : asBareHost(text);
  if (url) return { kind: 'url', url };
  if (scheme) return { kind: 'refused', reason: `"${text}" is not a valid address.` };
  const words = new URLSearchParams({ q: text }).toString().slice(2).replaceAll('+', '%20');
  return { kind: 'search', url: new URL(search.replaceAll('%s', () => words)) };
}
