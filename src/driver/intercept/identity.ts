// The certificate that the interceptor shows the driven browser. Its key lives only in this process.
import { createHash, generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

export interface Identity {
  key: string;
  cert: string;
  /** The hash of the key, by which Chromium is told to accept it for any name. */
  pin: string;
}

const [INTEGER, BITS, OID, TEXT, TIME, SEQUENCE, SET] = [0x02, 0x03, 0x06, 0x0c, 0x17, 0x30, 0x31];

/** Node reads X.509 but cannot write it. This is as much of DER as one certificate needs. */
function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.of(tag, ...size), body]);
}

function create(): Identity {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const ecdsaWithSha256 = der(SEQUENCE, der(OID, Buffer.from('2a8648ce3d040302', 'hex')));
  const commonName = der(SEQUENCE, der(OID, Buffer.of(85, 4, 3)), der(TEXT, Buffer.from('proxyctl')));
  const name = der(SEQUENCE, der(SET, commonName));
  const validity = der(
    SEQUENCE,
    ...['200101000000Z', '491231000000Z'].map((at) => der(TIME, Buffer.from(at))),
  );
  const version3 = der(0xa0, der(INTEGER, Buffer.of(2)));
  const signed = der(
    SEQUENCE,
    version3,
    der(INTEGER, Buffer.of(1)),
    ecdsaWithSha256,
    name,
    validity,
    name,
    spki,
  );
  const signature = der(BITS, Buffer.of(0), sign('sha256', signed, privateKey));
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
    cert: new X509Certificate(der(SEQUENCE, signed, ecdsaWithSha256, signature)).toString(),
    pin: createHash('sha256').update(spki).digest('base64'),
  };
}

let made: Identity | undefined;

export const identity = (): Identity => (made ??= create());
