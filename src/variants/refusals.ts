import { Problem } from '../platform/errors/problem.js';

/** A file, or a page of one, that gives no picture, whatever is asked of it. */
export class Undecodable extends Problem {
  /** A crash or a lack of memory may be the machine's fault, so it is tried again some time. */
  get isLasting(): boolean {
    return this.code === 'picture_unreadable' && !/crashed|memory|alloc/i.test(this.detail);
  }
}

const ADVICE = 'Request it without picture options.';

export const tooLarge = (reason: string): Problem =>
  new Problem('picture_too_large', `${reason} ${ADVICE}`);

export const noPicture = (detail: string): Problem =>
  new Undecodable('variant_unavailable', detail);

export const noSuchPage = (page: number, pages: number): Problem =>
  noPicture(`There is no page ${page}. The file has ${pages} ${pages === 1 ? 'page' : 'pages'}.`);

/** `isFinal` is false when another size or format might still work. */
export function unreadable(reason: string, isFinal = true): Problem {
  const firstLine = reason.trim().split('\n', 1)[0]?.slice(0, 200) ?? '';
  const detail = `The picture cannot be read (${firstLine}). Replace the file, or request it without picture options.`;
  return new (isFinal ? Undecodable : Problem)('picture_unreadable', detail);
}
