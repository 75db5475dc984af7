// Certificates with no openssl, which the quick tier does not ask for. Node signs, but has no X.509 writer,
// and the libraries that do are either asynchronous or slow RSA.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { tempDir } from './server.js';

const DAY = 86_400_000;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const utcTime = (time) => der(0x17, `${new Date(time).toISOString().replace(/\D/g, '').slice(2, 14)}Z`);
const commonName = (text) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, text))));

const TRUE = der(0x01, [0xff]);
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const basicConstraints = (...isCa) => sequence(oid('551d13'), TRUE, der(0x04, sequence(...isCa)));
const subjectAltName = (names) =>
  sequence(
    oid('551d11'),
    der(0x04, sequence(...names.map((name) => der(0x82, name)), der(0x87, [127, 0, 0, 1]))),
  );

const party = (name) => ({ name, ...generateKeyPairSync('ec', { namedCurve: 'P-256' }) });

/** RFC 5280, section 4.1. */
function issue(issuer, subject, days, ...extensions) {
  const signed = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], randomBytes(15)),
    ECDSA_WITH_SHA256,
    commonName(issuer.name),
    sequence(utcTime(Date.now() - DAY), utcTime(Date.now() + days * DAY)),
    commonName(subject.name),
    subject.publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(...extensions)),
  );
  const signature = der(0x03, [0], sign('sha256', signed, issuer.privateKey));
  return new X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature)).toString();
}

/** A new root, and a certificate from it for `names` and 127.0.0.1. Gives the PEM texts and their files. */
export function makeCertificate(t, names = ['localhost'], { days = 2 } = {}) {
  const [root, site] = [party(`proxyctl test root ${randomBytes(4).toString('hex')}`), party(names[0])];
  const ca = issue(root, root, 365, basicConstraints(TRUE));
  const cert = issue(root, site, days, basicConstraints(), subjectAltName(names));
  const key = site.privateKey.export({ type: 'pkcs8', format: 'pem' });
  const dir = tempDir(t, { 'ca.pem': ca, 'site.pem': cert, 'site.key': key });
  const [caFile, certFile, keyFile] = ['ca.pem', 'site.pem', 'site.key'].map((name) => join(dir, name));
  return { ca, cert, key, caFile, certFile, keyFile };
}
