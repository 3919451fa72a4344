import { posix } from 'node:path';
import { percentDecode } from '../../http/percent-decode.js';
import { hasScheme, hostKey, webUrl } from '../links/urls.js';

const SAMPLES = 100;
const MAX_HOSTS = 10;
const USUAL_UPLOADS = 'wp-content/uploads/';

/** What a first reading of a manifest shows. */
export interface Survey {
  siteUrl?: string | null;
  uploadsUrl?: string | null;
  /** Some of its sources. */
  sources: string[];
}

/** How a folder's files map to the old site's addresses. */
export interface SiteLayout {
  /** Where the prefixes lead, relative to the folder. */
  dir: string;
  /** The canonical one is first, since it gives unlisted files their addresses. */
  stripPrefix: string[];
  /** The uploads folder, relative to `dir`. Only a WordPress export has one. */
  unlisted?: string;
}

/** Gives those of `paths` at which the folder has a file. They are percent-encoded, as in a URL. */
export type FindFiles = (paths: string[]) => Promise<Set<string>>;

interface Candidate {
  layout: SiteLayout;
  paths: string[];
}

/**
 * Works out which part of the site a folder is, by where the manifest's files lie in it. `null`
 * if none is there: the folder may then be anything, and must not be published.
 */
export async function findLayout(survey: Survey, find: FindFiles): Promise<SiteLayout | null> {
  const [site, uploads] = [survey.siteUrl, survey.uploadsUrl].map((url) => webUrl(url ?? ''));
  const candidates =
    site && uploads ? wordPressLayouts(site, uploads, survey.sources) : hostLayouts(survey.sources);
  const present = await find([...new Set(candidates.flatMap(({ paths }) => paths))]);
  const fitting = candidates
    .map((candidate) => ({
      ...candidate,
      hits: candidate.paths.filter((path) => present.has(path)),
    }))
    .filter(fits)
    .sort((a, b) => b.hits.length - a.hits.length)
    .map(({ layout }) => layout);
  const [best] = fitting;
  if (!best || uploads) return best ?? null;
  return { dir: '', stripPrefix: fitting.flatMap(({ stripPrefix }) => stripPrefix) };
}

/** Any folder may hold a `logo.png`, so a few bare names do not make it the uploads folder. */
function fits({ layout, paths, hits }: Candidate & { hits: string[] }): boolean {
  if (layout.unlisted !== '.') return hits.length > 0;
  return hits.length > paths.length / 2 || hits.some((path) => path.includes('/'));
}

/** The folder is the uploads folder or any above it, up to the document root. */
function wordPressLayouts(site: URL, uploads: URL, sources: string[]): Candidate[] {
  const files = spread(
    sources.flatMap((source) => {
      const url = webUrl(source, site.href);
      const isUpload = url?.pathname.startsWith(uploads.pathname);
      return url && isUpload ? url.pathname.slice(uploads.pathname.length) : [];
    }),
  );
  const usual = site.pathname + USUAL_UPLOADS;
  const candidate = (dir: string, below: string): Candidate => {
    const above = (path: string): string => path.slice(0, path.length - below.length);
    // Uploads may be served from another host, while old posts still link to the site's own.
    const isApart = hostKey(site) !== hostKey(uploads) && usual.endsWith(`/${below}`);
    const stripPrefix = [
      ...spellingsOf(uploads, above(uploads.pathname)),
      ...spellingsOf(site, above(isApart ? usual : uploads.pathname)),
    ];
    const unlisted = percentDecode(below).replace(/\/$/, '') || '.';
    return {
      layout: { dir, stripPrefix: [...new Set(stripPrefix)], unlisted },
      paths: files.map((file) => posix.join(dir, below, file)),
    };
  };
  const steps = uploads.pathname.split('/').slice(1);
  const tails = steps.map((_, at) => steps.slice(at).join('/'));
  const candidates = tails.map((below) => candidate('', below));
  // An address such as https://cdn.example/media/ does not say where the folder is on the disk.
  if (!tails.includes(USUAL_UPLOADS)) candidates.push(candidate(USUAL_UPLOADS.slice(0, -1), ''));
  return candidates;
}

/** The folder is the document root of whichever hosts have their files in it. */
function hostLayouts(sources: string[]): Candidate[] {
  const byHost = new Map<string, Candidate>();
  for (const source of sources) {
    const url = webUrl(source);
    if (!url && hasScheme(source)) continue;
    const host = url ? hostKey(url) : '';
    if (!byHost.has(host) && byHost.size < MAX_HOSTS) {
      const stripPrefix = url ? spellingsOf(url, '/') : [];
      byHost.set(host, { layout: { dir: '', stripPrefix }, paths: [] });
    }
    byHost.get(host)?.paths.push((url?.pathname ?? source).replace(/^\/+/, ''));
  }
  return [...byHost.values()].map(({ layout, paths }) => ({
    layout,
    paths: spread(paths.filter(Boolean)),
  }));
}

/** As written, and then with either scheme, with `www.` and without. */
function spellingsOf(url: URL, path: string): string[] {
  const host = hostKey(url);
  const others = ['https://', 'http://', 'https://www.', 'http://www.']
    .map((start) => start + host)
    .filter((origin) => URL.canParse(origin));
  return [...new Set([url.origin, ...others])].map((origin) => origin + path);
}

function spread(items: string[]): string[] {
  const step = Math.ceil(items.length / SAMPLES);
  return items.filter((_, at) => at % step === 0);
}

export const notTheSite = ({ sources: [example] }: Survey): string =>
  example === undefined
    ? 'The manifest names no file by which to recognise this folder. Export “All content”.'
    : `The manifest’s files, such as ${example}, are not in this folder. ` +
      'Give the old site’s document root, or for WordPress its uploads folder.';
