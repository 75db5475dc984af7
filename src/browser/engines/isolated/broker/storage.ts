// What the front end keeps about site hosts: the salt of their names, and which have been used.
const KEY = 'proxyctl:isolated:1';

interface Saved {
  salt: string;
  hosts: string[];
}

/** Stands in where the browser refuses storage. */
let unsaved: Saved | undefined;

function write(saved: Saved): Saved {
  try {
    localStorage.setItem(KEY, JSON.stringify(saved));
    unsaved = undefined;
  } catch {
    unsaved = saved;
  }
  return saved;
}

export function savedHosts(): Saved {
  try {
    const saved = unsaved ?? (JSON.parse(localStorage.getItem(KEY)!) as Saved);
    if (typeof saved.salt === 'string' && Array.isArray(saved.hosts)) return saved;
  } catch {
    // Missing or damaged.
  }
  return forgetHosts();
}

export function rememberHost(host: string): void {
  const { salt, hosts } = savedHosts();
  if (!hosts.includes(host)) write({ salt, hosts: [...hosts, host] });
}

/** With a new salt every site gets a new host, and so empty storage. */
export function forgetHosts(): Saved {
  return write({ salt: crypto.randomUUID(), hosts: [] });
}
