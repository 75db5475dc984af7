// Runs the action that `?do=` names. One that gives a value reports it; the others end at /landed, which reports.
(function () {
  const query = new URLSearchParams(location.search);
  const id = query.get('id');
  const landing = `/landed?id=${id}`;
  const byId = (name) => document.getElementById(name);
  const post = (props) => Object.assign(byId('post'), { action: landing }, props);
  const go = (navigate) => () => void navigate();

  const actions = {
    href: () => location.href.split('?')[0],
    text: () => byId('text').textContent,
    parent: () => [parent !== window, top === parent, parent.location.href],
    base: async () => [
      document.baseURI,
      byId('link').href,
      window.counted,
      await (await fetch('data.json')).json(),
    ],
    storage: () => [localStorage.getItem(query.get('key')), sessionStorage.getItem(query.get('key'))],
    cookie: () => document.cookie,
    // The parent speaks first, once the frame has loaded.
    listen() {
      addEventListener('message', (event) => {
        const reply = { id, value: [event.data, event.origin, event.source === parent] };
        if (event.ports.length > 0) event.ports[0].postMessage('by port');
        event.source.postMessage(reply, event.origin);
      });
    },

    assign: go(() => location.assign(landing)),
    replace: go(() => location.replace(`__ORIGIN__${landing}`)),
    setHref: go(() => (location.href = `..${landing}#part`)),
    setLocation: go(() => (window.location = landing)),
    setSearch: go(() => (location.search = `?id=${id}&do=href`)),
    open: go(() => window.open(landing, '_self')),
    reload() {
      if (sessionStorage.getItem(id)) return sessionStorage.removeItem(id) || 'reloaded';
      sessionStorage.setItem(id, 'once');
      location.reload();
    },
    link() {
      byId('link').search += `&id=${id}`;
      byId('link').click();
    },
    scriptLink() {
      byId('link').href = `javascript:void location.assign("${landing}")`;
      byId('link').click();
    },

    get() {
      byId('get').elements[0].value = id;
      byId('get').submit();
    },
    post: go(() => post().querySelector('button').click()),
    postRedirect: go(() =>
      post({ action: `/redirect?status=303&to=${encodeURIComponent(landing)}` }).submit(),
    ),
    formAction() {
      const button = post({ action: '/status/404' }).querySelector('button');
      button.setAttribute('formaction', landing);
      button.click();
    },
    multipart() {
      const files = new DataTransfer();
      files.items.add(new File(['file text'], 'a.txt', { type: 'text/plain' }));
      const input = Object.assign(document.createElement('input'), { type: 'file', name: 'file' });
      input.files = files.files;
      post({ enctype: 'multipart/form-data' }).append(input);
      byId('post').submit();
    },
  };

  Promise.resolve()
    .then(actions[query.get('do')])
    .then(
      (value) => value !== undefined && parent.postMessage({ id, value }, '*'),
      (error) => parent.postMessage({ id, error: String(error) }, '*'),
    );
})();
