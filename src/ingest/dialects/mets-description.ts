import type { Element } from '../xml/element.js';
import { description, type Description } from './description.js';

type Pair = [label: string, value: string | undefined];

const DUBLIN_CORE = new Map(
  Object.entries({
    alternative: 'Other title',
    creator: 'Creator',
    contributor: 'Contributor',
    publisher: 'Publisher',
    date: 'Date',
    created: 'Date',
    issued: 'Date',
    subject: 'Subject',
    type: 'Type',
    format: 'Format',
    extent: 'Extent',
    language: 'Language',
    coverage: 'Coverage',
    spatial: 'Coverage',
    temporal: 'Coverage',
    source: 'Source',
    relation: 'Relation',
    isPartOf: 'Part of',
    identifier: 'Identifier',
    rights: 'Rights',
    license: 'Rights',
  }),
);

const MODS_FIELDS: [label: string, path: string][] = [
  ['Date', 'originInfo/dateIssued'],
  ['Date', 'originInfo/dateCreated'],
  ['Publisher', 'originInfo/publisher'],
  ['Edition', 'originInfo/edition'],
  ['Language', 'language/languageTerm'],
  ['Extent', 'physicalDescription/extent'],
  ['Genre', 'genre'],
  ['Subject', 'subject/topic'],
  ['Subject', 'subject/geographic'],
  ['Subject', 'subject/temporal'],
  ['Held by', 'location/physicalLocation'],
  ['Shelf mark', 'location/shelfLocator'],
  ['Identifier', 'identifier'],
  ['Rights', 'accessCondition'],
];

/** Reads the MODS or Dublin Core in an `xmlData`. `undefined` if it holds neither. */
export function describedBy(xmlData: Element): Description | undefined {
  const [mods] = [...xmlData.all('mods'), ...xmlData.all('modsCollection', 'mods')];
  // Some producers leave out the `mods` element.
  const isBareMods = xmlData.all('titleInfo').length > 0;
  const found = mods || isBareMods ? fromMods(mods ?? xmlData) : fromDublinCore(xmlData);
  return (found.title ?? found.description ?? found.metadata[0]) ? found : undefined;
}

function fromMods(mods: Element): Description {
  const host = mods.all('relatedItem').find((item) => item.attribute('type') === 'host');
  const hostTitle = host && titleOf(host);
  const volume = texts(mods, 'part/detail/number');
  // A volume of a series often has no title of its own.
  const title = titleOf(mods) ?? (hostTitle && [hostTitle, ...volume].join(', '));
  // The place and publisher of the scan are not those of the work.
  const origins = mods.all('originInfo').filter((origin) => !isOfDigitisation(origin));
  const places = origins.flatMap((origin) => origin.all('place', 'placeTerm')).filter(isNoCode);
  return description(title, texts(mods, 'abstract').join('\n\n'), [
    ...mods.all('name').map(nameOf),
    ['Part of', hostTitle],
    ...places.map(({ text }): Pair => ['Place', text]),
    ...MODS_FIELDS.flatMap(([label, path]) => {
      const [first, ...rest] = path.split('/');
      const holders = first === 'originInfo' ? origins : mods.all(first ?? '');
      const fields = holders.flatMap((holder) => holder.all(...rest)).filter(isShown);
      return fields.map((field): Pair => [label, field.text ?? field.attribute('href')]);
    }),
  ]);
}

function titleOf(mods: Element): string | undefined {
  const titles = mods.all('titleInfo').filter((info) => info.childText('title') !== undefined);
  const info =
    titles.find((one) => one.attribute('usage') === 'primary') ??
    titles.find((one) => one.attribute('type') === undefined) ??
    titles[0];
  if (!info) return undefined;
  const article = info.childText('nonSort')?.replace(/[^'’-]$/, '$& ') ?? '';
  const main = [article + (info.childText('title') ?? ''), ...texts(info, 'subTitle')].join(': ');
  return [main, ...texts(info, 'partNumber'), ...texts(info, 'partName')].join('. ');
}

function nameOf(name: Element): Pair {
  const parts = (type: string | undefined): string[] =>
    name.all('namePart').flatMap((part) => (part.attribute('type') === type && part.text) || []);
  const written = [...parts(undefined), ...parts('family'), ...parts('given')].join(', ');
  const roles = texts(name, 'role/roleTerm');
  const isCreator =
    roles.length === 0 || roles.some((role) => /^(aut|cre|author|creator)$/i.test(role));
  return [isCreator ? 'Creator' : 'Contributor', name.childText('displayForm') ?? written];
}

function fromDublinCore(xmlData: Element): Description {
  const fields = [...xmlData.children, ...xmlData.children.flatMap(({ children }) => children)]
    .filter(isDublinCore)
    .map((field) => ({ name: termOf(field), value: field.text }))
    .concat(xmlData.all('descriptionSet', 'description', 'statement').map(fromStatement));
  const values = (...names: string[]): string[] =>
    fields.flatMap(({ name, value }) => (names.includes(name) && value) || []);
  const [title, ...otherTitles] = values('title');
  return description(title, values('abstract', 'description').join('\n\n'), [
    ...otherTitles.map((other): Pair => ['Other title', other]),
    ...fields.flatMap(({ name, value }): Pair[] => {
      const label = DUBLIN_CORE.get(name);
      return label === undefined ? [] : [[label, value]];
    }),
  ]);
}

/** As SWORD deposits write Dublin Core. */
function fromStatement(statement: Element): { name: string; value: string | undefined } {
  const [, name = ''] =
    /purl\.org\/dc\/.*\/(\w+)$/.exec(statement.attribute('propertyURI') ?? '') ?? [];
  return { name, value: statement.childText('valueString') };
}

/** An undeclared prefix stands in for its namespace. */
const isDublinCore = (field: Element): boolean =>
  /purl\.org\/dc\/|^(dc|dcterms|)$|\/METS\//.test(field.namespace) ||
  field.attribute('mdschema') === 'dc';

/** DSpace writes `<field element="title">`. Its provenance notes name staff and their addresses. */
function termOf(field: Element): string {
  if (field.name !== 'field') return field.name;
  const qualifier = field.attribute('qualifier') ?? '';
  if (['provenance', 'accessioned', 'available', 'alternative'].includes(qualifier))
    return qualifier;
  return field.attribute('element') ?? '';
}

const texts = (element: Element, path: string): string[] =>
  element
    .all(...path.split('/'))
    .filter(isShown)
    .flatMap(({ text }) => text ?? []);

const isShown = (field: Element): boolean =>
  field.attribute('shareable') !== 'no' && field.attribute('invalid') !== 'yes';

const isNoCode = (term: Element): boolean => term.attribute('type') !== 'code';

const isOfDigitisation = (origin: Element): boolean =>
  /^digiti[sz]ation$/i.test(origin.attribute('eventType') ?? '') ||
  origin.childText('edition') === '[Electronic ed.]';
