export const name = 'leaf';
export const url = import.meta.url;
export const resolve = (specifier) => import.meta.resolve(specifier);
export const load = (specifier) => import(specifier);
