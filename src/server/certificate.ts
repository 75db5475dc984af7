import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createSecureContext, type Server } from 'node:tls';
import type { Config } from '../config/schema.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import type { Logger } from './log.js';
import { watchFiles } from './watch.js';

export interface Certificate {
  cert: string;
  key: string;
}

function read(what: string, path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    const fix = codeOf(error) === 'EACCES' ? 'Let this user read it.' : 'Give the path of a PEM file.';
    throw new UserError(`Cannot read the ${what} ${path} (${codeOf(error)}).`, fix, 2);
  }
}

function parseCertificate(text: string, path: string): X509Certificate {
  try {
    return new X509Certificate(text);
  } catch {
    const fix = text.includes('PRIVATE KEY')
      ? 'It holds a key: are --cert and --key swapped?'
      : 'Give a file with "BEGIN CERTIFICATE" in it, such as fullchain.pem.';
    throw new UserError(`${path} is not a PEM certificate.`, fix, 2);
  }
}

function parseKey(text: string, path: string): KeyObject {
  // OpenSSL would ask for the passphrase on the terminal.
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(text)) {
    const fix = 'Write it without one: openssl pkey -in KEY -out plain.key';
    throw new UserError(`The key ${path} has a passphrase.`, fix, 2);
  }
  try {
    return createPrivateKey(text);
  } catch {
    const fix = 'Give a file with "PRIVATE KEY" in it, such as privkey.pem.';
    throw new UserError(`${path} is not a PEM key.`, fix, 2);
  }
}

function pathsOf({ dir, cert, key }: Config): [cert: string, key: string] {
  if (cert && key) return [resolve(dir, cert), resolve(dir, key)];
  throw new UserError('HTTPS needs a certificate and its key.', `Add --${cert ? 'key' : 'cert'} <file>.`, 2);
}

/** Reads and checks the config's `cert` and `key`. */
export function readCertificate(config: Config, log: Logger): Certificate {
  const [certPath, keyPath] = pathsOf(config);
  const [cert, key] = [read('certificate', certPath), read('key', keyPath)];
  const leaf = parseCertificate(cert, certPath);
  if (!leaf.checkPrivateKey(parseKey(key, keyPath))) {
    const fix = "Give the key that it was made with, and put the site's own certificate first in the file.";
    throw new UserError(`The key ${keyPath} does not belong to the certificate ${certPath}.`, fix, 2);
  }
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UserError(`TLS cannot use ${certPath}: ${messageOf(error)}.`, 'Get a new certificate.', 2);
  }
  if (Date.parse(leaf.validTo) < Date.now()) {
    log.warn(`The certificate ${certPath} expired on ${leaf.validTo}, so browsers refuse it. Renew it.`);
  }
  const { sitesHost, trustProxy } = config;
  // Behind a reverse proxy, browsers see that one's certificate.
  if (sitesHost && !trustProxy && !leaf.checkHost(`any.${sitesHost}`)) {
    log.warn(
      `The certificate ${certPath} does not cover *.${sitesHost}, so the isolated engine cannot start. Get one with both names.`,
    );
  }
  return { cert, key };
}

/** Serves a renewed certificate as soon as its files agree, until the returned function is called. */
export function followRenewals(server: Server, config: Config, log: Logger): () => void {
  return watchFiles(pathsOf(config), () => {
    try {
      server.setSecureContext(readCertificate(config, log));
      log.info('Serving the new certificate');
    } catch (error) {
      log.warn(`Keeping the old certificate. ${messageOf(error)}`);
    }
  });
}
