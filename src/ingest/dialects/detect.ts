import type { Element } from '../xml/element.js';
import { archiveOrg } from './archive-org.js';
import { azureListing, s3Listing } from './bucket-listing.js';
import type { Dialect } from './dialect.js';
import { exported } from './exported.js';
import { feed } from './feed.js';
import { metalink } from './metalink.js';
import { mets } from './mets.js';
import { native } from './native.js';
import { sitemap } from './sitemap.js';
import { wxr } from './wxr.js';

/** The first that fits wins. A WordPress export is also RSS, so it comes before feeds. */
const dialects = [
  exported,
  native,
  wxr,
  feed,
  archiveOrg,
  mets,
  metalink,
  s3Listing,
  azureListing,
  sitemap,
];

export function detectDialect(root: Element): Dialect | undefined {
  return dialects.find(
    (dialect) => hasRoot(dialect, root.name) && (dialect.accepts?.(root) ?? true),
  );
}

export function isDialectRoot(name: string): boolean {
  return dialects.some((dialect) => hasRoot(dialect, name));
}

function hasRoot({ roots, ignoresCase }: Dialect, name: string): boolean {
  return roots.includes(ignoresCase ? name.toLowerCase() : name);
}
