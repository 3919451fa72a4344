import { isUnderRoot, type Dialect } from './dialect.js';

/** The image and video extensions of sitemaps. */
export const sitemap: Dialect = {
  name: 'sitemap',
  roots: ['urlset'],
  isRecord: (path) => isUnderRoot(path, 'url'),
  reads: [
    ...['image/loc', 'image/title', 'image/caption'],
    ...['video/content_loc', 'video/title', 'video/publication_date'],
    'video/requires_subscription',
  ],
  candidates: (page) =>
    page.children.map((media) => ({
      line: media.line,
      source: media.childText(media.name === 'image' ? 'loc' : 'content_loc'),
      title: media.childText('title'),
      alt: media.childText('caption'),
      modified: media.childText('publication_date'),
      private: media.childText('requires_subscription'),
    })),
};
