import type { Element } from '../xml/element.js';

/** The enclosures and Media RSS contents of an item. */
export const mediaOf = (item: Element): Element[] =>
  item.children
    .flatMap((child) => (child.name === 'group' ? child.children : child))
    .filter((child) => isMedia(child, item));

export const sourceOf = (media: Element): string | undefined =>
  media.attribute('url') ?? media.attribute('href');

/** By AtomPub's `draft`, or by Media RSS's `status` on the file, its group or its item. */
export function isWithheld(item: Element, media: Element): boolean {
  const groups = item.all('group').filter(({ children }) => children.includes(media));
  return isDraft(item) || [item, media, ...groups].some(isBlocked);
}

/** It is marked itself, or each of its files is. */
export function isItemWithheld(item: Element): boolean {
  if (isDraft(item) || isBlocked(item)) return true;
  const blocked = item.children
    .flatMap((child) => {
      if (child.name !== 'group') return isBlocked(child) ? child : [];
      return isBlocked(child) ? child.children : child.children.filter(isBlocked);
    })
    .filter((child) => isMedia(child, item));
  // An item often names its enclosure twice, and only Media RSS can mark it.
  const sources = new Set(blocked.map(sourceOf));
  return sources.size > 0 && mediaOf(item).every((media) => sources.has(sourceOf(media)));
}

export const isBlocked = (element: Element): boolean =>
  element.all('status').some((one) => /^(blocked|deleted)$/i.test(one.attribute('state') ?? ''));

const isDraft = (item: Element): boolean =>
  [...item.all('control', 'draft'), ...item.all('draft')].some(
    ({ text }) => text?.toLowerCase() === 'yes',
  );

function isMedia(element: Element, item: Element): boolean {
  if (element.name === 'link') return element.attribute('rel') === 'enclosure';
  if (element.name !== 'content') return element.name === 'enclosure';
  const isAtom = element.namespace.includes('w3.org/2005/Atom');
  return !isAtom && (element.namespace !== item.namespace || element.attributes.has('url'));
}
