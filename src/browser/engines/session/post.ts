import type { FormData as Form } from '../types.js';

/**
 * Only a form can make a frame POST, and a form knows only three encodings. So any body travels as a form's one
 * file, under the name of its type, and the server unwraps it.
 */
export async function formFor(action: string, { enctype, body }: Form): Promise<HTMLFormElement> {
  const source = new Response(body);
  // Only the browser knows the boundary that it chose for a FormData.
  const type = body instanceof FormData ? source.headers.get('content-type') : enctype;
  const transfer = new DataTransfer();
  transfer.items.add(new File([await source.blob()], 'body'));
  const input = Object.assign(document.createElement('input'), { type: 'file', files: transfer.files });
  input.name = encodeURIComponent(type || 'application/x-www-form-urlencoded');
  const form = Object.assign(document.createElement('form'), {
    action,
    method: 'post',
    enctype: 'multipart/form-data',
    hidden: true,
  });
  form.append(input);
  return form;
}
