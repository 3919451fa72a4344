// Leaves out the names that manifests use for fields of their own, such as title, link and source.
const HTML = new Set(
  `a abbr acronym address area article aside audio b base bdi bdo big blink blockquote body br button
  canvas center cite code col colgroup dd del details dfn div dl dt em embed fieldset figcaption figure
  font footer form h1 h2 h3 h4 h5 h6 head header hr html i iframe img input ins kbd legend li main mark
  marquee meta nav nobr noscript o:p object ol option p param picture pre q s samp script section select
  small span strike strong style sub sup svg table tbody td textarea tfoot th thead tr tt u ul var video
  wbr`.split(/\s+/),
);

export const isHtmlName = (name: string): boolean => HTML.has(name.toLowerCase());

const PROSE = new Set(['title', 'subtitle', 'description', 'summary', 'encoded', 'caption', 'alt']);

/** Whether an element of this local name holds prose, and so has no fields inside it. */
export const isProseName = (name: string): boolean => PROSE.has(name);
