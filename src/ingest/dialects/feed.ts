import { isUnderRoot, type Dialect } from './dialect.js';
import { labelledChecksums } from './entry.js';
import { FeedDocument } from './feed-document.js';
import { isWithheld, mediaOf, sourceOf } from './feed-media.js';

const DATES = ['updated', 'pubDate', 'published', 'date'];
const CONTENT = ['content/title', 'content/hash', 'content/description'];
const STATUS = ['status/@state', 'content/status/@state'];

const inFeed = (...names: string[]): string[] => names.flatMap((name) => [`channel/${name}`, name]);

/** RSS, Media RSS and Atom. */
export const feed: Dialect = {
  name: 'feed',
  roots: ['rss', 'feed'],
  isRecord: (path) =>
    isUnderRoot(path, 'channel', 'item') || isUnderRoot(path, 'entry') || isUnderRoot(path, 'item'),
  reads: [
    ...['title', 'guid', 'id', 'enclosure/@url', 'link/@href', 'control/draft', 'draft', ...DATES],
    ...[...CONTENT, ...STATUS].flatMap((path) => [path, `group/${path}`]),
  ],
  heading: {
    title: inFeed('title'),
    description: inFeed('description', 'summary', 'subtitle'),
    metadata: {
      Author: [...inFeed('creator'), 'channel/author', 'author/name'],
      Language: [...inFeed('language'), '@lang'],
      Rights: inFeed('copyright', 'rights'),
      Website: ['channel/link'],
    },
  },
  document: (context) => new FeedDocument(context),
  candidates(item, warnings) {
    // Its own title, not that of iTunes or Media RSS.
    const title = item.childText('title', item.namespace);
    const [modified] = DATES.flatMap((name) => item.childText(name) ?? []);
    return mediaOf(item).map((media) => ({
      line: media.line,
      source: sourceOf(media),
      size: media.attribute('length') ?? media.attribute('fileSize'),
      type: media.attribute('type'),
      title: media.childText('title') ?? title,
      alt: media.childText('description'),
      modified,
      private: isWithheld(item, media) ? 'true' : undefined,
      // Sizes are often placeholders, or predate an inserted advertisement.
      advisory: ['size'],
      ...labelledChecksums(
        media.all('hash').map((hash) => [hash.attribute('algo') ?? 'md5', hash.text]),
        media.line,
        warnings,
      ),
    }));
  },
};
