import { hasScheme, webUrl } from '../links/urls.js';
import { localName, trimmed } from '../xml/element.js';
import type { StartTag } from './markup-reader.js';
import { withoutCredentials } from './url-parameters.js';
import { escapeText, startTagXml } from './xml-text.js';

/** An address in a feed that may be that of a registered file. */
export interface FileLink {
  source: string;
  base: string | undefined;
  /** An enclosure, as opposed to what goes with one. */
  isMedia: boolean;
  /** Set once it has been looked up, if it is there and public. */
  file?: { url: string; size: number };
}

/** Markup that can be written only when its links have been looked up. */
export interface Slot {
  links: FileLink[];
  xml(): string;
}

/** A relative address would point elsewhere from the copy, so it is made absolute. */
export function oldAddress({ source, base }: Pick<FileLink, 'source' | 'base'>): string {
  const url = hasScheme(source) ? undefined : webUrl(source, base);
  return url ? withoutCredentials(url).href + url.hash : source;
}

/** A fragment such as `#t=30` is for the player, and stays. */
const addressOf = (link: FileLink): string =>
  link.file ? link.file.url + (/#.*/s.exec(link.source)?.[0] ?? '') : oldAddress(link);

const ADDRESS_ATTRIBUTES = new Set(['url', 'href', 'uri', 'src', 'img', 'image']);

/** `sizedBy` gives the link whose length the tag states. */
export function tagSlot(tag: StartTag, links: FileLink[], sizedBy = () => links[0]): Slot {
  const xml = (): string => {
    const addresses = new Map(links.map((link) => [link.source, addressOf(link)]));
    const size = sizedBy()?.file?.size;
    for (const [name, value] of tag.attributes) {
      const local = localName(name);
      if (ADDRESS_ATTRIBUTES.has(local)) {
        tag.attributes.set(name, addresses.get(trimmed(value) ?? '') ?? value);
      } else if (local === 'srcset') {
        tag.attributes.set(name, inSrcset(value, addresses));
      } else if (size !== undefined && (local === 'length' || local === 'fileSize')) {
        tag.attributes.set(name, String(size));
      }
    }
    const needsLength = links[0]?.isMedia && localName(tag.name) !== 'content';
    if (size !== undefined && needsLength) tag.attributes.set('length', String(size));
    return startTagXml(tag);
  };
  return { links, xml };
}

/** `written` is the element's content as it would otherwise be copied. */
export const textSlot = (link: FileLink, written: string): Slot => ({
  links: [link],
  xml: () => (addressOf(link) === link.source ? written : escapeText(addressOf(link))),
});

/** Podcast apps know an item without a guid by its enclosure's URL, which must so be kept. */
export function guidSlot(enclosure: FileLink, itemName: string): Slot {
  const name = itemName.replace(/item$/, 'guid').replace(/entry$/, 'id');
  const attribute = name.endsWith('guid') ? ' isPermaLink="false"' : '';
  const guid = `<${name}${attribute}>${escapeText(oldAddress(enclosure))}</${name}>`;
  return { links: [], xml: () => (enclosure.file ? guid : '') };
}

const inSrcset = (srcset: string, addresses: Map<string, string>): string =>
  srcset.replace(/\S+/g, (word) => {
    const [, before = '', address = '', after = ''] =
      /^([\d.]+[wx],|,)?(.*?)(,?)$/.exec(word) ?? [];
    return before + (addresses.get(address) ?? address) + after;
  });
