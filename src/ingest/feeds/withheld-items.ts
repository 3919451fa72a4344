import { isItemWithheld } from '../dialects/feed-media.js';
import { feed } from '../dialects/feed.js';
import { RecordCollector } from '../dialects/records.js';
import { defaultLimits } from '../limits.js';
import { elementOf, readMarkup } from './markup-reader.js';

/**
 * The numbers, from 1, of a page's drafts and blocked items. This takes a reading of its own, since
 * the mark may come at the end of an item that is too long to hold.
 */
export async function findWithheldItems(page: AsyncIterable<Buffer>): Promise<Set<number>> {
  const withheld = new Set<number>();
  let number = 0;
  const items = new RecordCollector(feed, defaultLimits, (item) => {
    number += 1;
    if (isItemWithheld(item)) withheld.add(number);
  });
  const blocks = readMarkup(page, {
    open: (tag) => items.open(elementOf(tag)),
    text: (text) => items.text(text),
    delimiter: () => undefined,
    close: () => items.close(),
  });
  while (!(await blocks.next()).done);
  return withheld;
}
