export const HIDDEN = '(hidden)';

const SECRET_PARAMETER =
  /([?&;#][\w.%[\]-]{0,40}?(?:token|key|secret|pass|pwd|auth|sess|sid|sig|credential|jwt|code|ticket|csrf)[\w.%[\]-]{0,40}=)[^&#;"'\s]+/gi;

/** Hides the user and password of the URLs in a text, and each parameter whose name suggests a secret. */
export function hideSecrets(text: string): string {
  return text.replace(/(:\/\/)[^/?#\n]*@/g, `$1${HIDDEN}@`).replace(SECRET_PARAMETER, `$1${HIDDEN}`);
}
