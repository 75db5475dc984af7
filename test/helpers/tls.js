import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './server.js';

/** A new root, and a certificate from it for `names` and 127.0.0.1. Gives the PEM texts and their files. */
export function makeCertificate(t, names = ['localhost']) {
  const dir = tempDir(t);
  const request = (subject, name, ...rest) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const args = [
      'req',
      '-x509',
      ...key,
      '-out',
      `${name}.pem`,
      '-days',
      '2',
      '-subj',
      `/CN=${subject}`,
      ...rest,
    ];
    execFileSync('openssl', args, { cwd: dir, stdio: 'pipe' });
  };
  request('proxyctl test root', 'ca');
  const alternatives = [...names.map((name) => `DNS:${name}`), 'IP:127.0.0.1'].join(',');
  const extensions = [
    '-addext',
    `subjectAltName=${alternatives}`,
    '-addext',
    'basicConstraints=critical,CA:FALSE',
  ];
  request(names[0], 'site', '-CA', 'ca.pem', '-CAkey', 'ca.key', ...extensions);
  const files = {
    caFile: join(dir, 'ca.pem'),
    certFile: join(dir, 'site.pem'),
    keyFile: join(dir, 'site.key'),
  };
  const read = (file) => readFileSync(file, 'utf8');
  return { ...files, ca: read(files.caFile), cert: read(files.certFile), key: read(files.keyFile) };
}
