/* global probe, site, same, act */

probe('forms.get', async () => {
  const { url, href } = await act('get');
  same([url.split('&q=')[1], href], ['a+b%26c%3D%C3%A9%2F%E6%97%A5', site.origin + url]);
});

probe('forms.post', async () => {
  const { method, body, headers } = await act('post');
  same([method, body, headers.origin], ['POST', 'q=a+b%26c%3D%C3%A9&go=yes', site.origin]);
});

probe('forms.multipart', async () => {
  same((await act('multipart')).form, [
    ['q', 'a b&c=é'],
    ['file', 'a.txt (text/plain): file text'],
  ]);
});

probe('forms.post-then-redirect', async () => {
  const { method, url, href } = await act('postRedirect');
  same([method, href], ['GET', site.origin + url]);
});

probe('forms.formaction', async () => same((await act('formAction')).method, 'POST'));
