import { escapeHtml } from '../../protocol/html.js';

/** Needs no script and no other file. The form posts to the page's own URL, which holds `next`. */
export function loginPage(problem?: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<link rel="icon" href="data:,">
<title>Log in</title>
<style>
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { display: grid; place-items: center; min-height: 90vh; margin: 0; }
  form { display: grid; gap: 0.5rem; width: min(20rem, 100vw - 2rem); }
  h1, p { margin: 0; }
  h1 { font-size: 1.5rem; }
  label { margin-top: 0.75rem; font-weight: 600; }
  input, button { font: inherit; padding: 0.6rem 0.75rem; border-radius: 0.5rem; }
  input { border: 1px solid #888; }
  button { margin-top: 0.25rem; border: 0; background: #2457d6; color: #fff; font-weight: 600; cursor: pointer; }
  #problem { color: #c5221f; }
  @media (prefers-color-scheme: dark) { #problem { color: #ff9a94; } }
</style>
<main>
  <form method="post">
    <h1>Log in</h1>
    <p>This proxy needs a password. Whoever runs it can give it to you.</p>
    <label for="password">Password</label>
    <input id="password" name="password" type="password" autocomplete="current-password" required autofocus${problem ? ' aria-invalid="true" aria-describedby="problem"' : ''}>
    ${problem ? `<p id="problem" role="alert">${escapeHtml(problem)}</p>` : ''}
    <button type="submit">Log in</button>
  </form>
</main>
</html>
`;
}
