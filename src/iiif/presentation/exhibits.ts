import { Injectable } from '@nestjs/common';
import type { Part, PartFile } from '../../collections/part-reader.js';
import { CollectionAccess, type Visit } from '../../collections/public/collection-access.js';
import { playerKind } from '../../embed/player.js';
import { isPlaylist } from '../../files/collection-paths.js';
import type { PictureSize } from '../../files/content/picture-size.js';
import { playableOf } from '../../files/facts/playback.js';
import type { FileRow } from '../../files/file.entity.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { ffmpegPath } from '../../platform/ffmpeg/ffmpeg.js';
import { canResize } from '../../variants/formats.js';
import { VariantsService } from '../../variants/variants.service.js';
import { serviceUrl } from '../image/identifier.js';
import { laterPages, sizeOfPage } from '../image/pages.js';

const THUMBNAIL_WIDTH = 256;
/** A cropped or straightened copy of a page is about as large as its scan. */
const SIMILAR_AREA = 0.7;
const SUBTITLES = /^(?:text\/(?:vtt|srt)|application\/x-subrip)\b/;

export interface ShownFile {
  file: FileRow;
  role: string | null;
  /** Works for this visitor. It has no query. */
  url: string;
}

export interface ShownPicture extends ShownFile, PictureSize {
  /** Counted from 1. */
  page: number;
  /** The URL of its image service. */
  service: string;
}

export interface Recording extends ShownFile {
  kind: 'audio' | 'video';
  /** The URL and type for a player, which may be those of a converted copy. */
  source: string;
  format: string;
}

/** What to show of a part, or of one page of its TIFF. Beside a recording, the picture is its artwork. */
export interface Exhibit {
  /** The part's. */
  order: number;
  label: string;
  picture: ShownPicture | undefined;
  recording: Recording | undefined;
  /** The URL of a variant, so that a list of pages makes no pyramids. */
  thumbnail: string | undefined;
  /** How many more pages its picture's file has, which no exhibit shows. */
  pagesLeftOut: number;
  subtitles: ShownFile[];
  files: ShownFile[];
}

/** Chooses among a part's files, so that the manifest and the viewer page agree. */
@Injectable()
export class Exhibits {
  constructor(
    private readonly access: CollectionAccess,
    private readonly variants: VariantsService,
    private readonly publicUrl: PublicUrl,
  ) {}

  /** One for each page of the part's picture. */
  async pagesOf(visit: Visit, part: Part): Promise<Exhibit[]> {
    const whole = this.of(visit, part);
    const { picture, recording } = whole;
    if (!picture || recording || part.isContainer) return [whole];
    const { file } = picture;
    const later = laterPages(file);
    // Where several parts share a file, each means only some of its pages.
    if (later.length === 0 || (await this.access.isInSeveralParts(visit, file))) return [whole];
    const pictures = [
      picture,
      ...later.flatMap((page) => this.asPicture(visit, picture, page) ?? []),
    ];
    return pictures.map((one) => ({
      ...whole,
      label: `${part.label ?? file.title ?? file.name}, page ${one.page}`,
      picture: one,
      thumbnail: thumbnailOf(one),
      pagesLeftOut: one === pictures.at(-1) ? (file.pages ?? 1) - pictures.length : 0,
    }));
  }

  /** With only the first page of its picture. */
  of(visit: Visit, part: Part): Exhibit {
    const shown = (one: PartFile): ShownFile => {
      return { file: one.file, role: one.role, url: this.access.urlOf(visit, one) };
    };
    const files = part.files.map(shown);
    const recording = recordingAmong(files);
    const picture = bestPicture(files.flatMap((one) => this.asPicture(visit, one) ?? []));
    const main = (recording ?? picture ?? files[0])?.file;
    // A page is known by its number, and anything else by its name.
    const isPage = visit.collection.kind === 'mets' && !part.isContainer && picture && !recording;
    return {
      order: part.order,
      label: part.label ?? main?.title ?? (isPage || !main ? String(part.order) : main.name),
      picture,
      recording,
      thumbnail: picture ? thumbnailOf(picture) : posterOf(recording),
      pagesLeftOut: recording ? 0 : (picture?.file.pages ?? 1) - 1,
      subtitles: recording ? files.filter(({ file }) => SUBTITLES.test(file.contentType)) : [],
      files,
    };
  }

  private asPicture({ base }: Visit, shown: ShownFile, page = 1): ShownPicture | undefined {
    const { file } = shown;
    const { id, contentType, visibility, size } = file;
    const { width = null, height = null } = (page === 1 ? file : sizeOfPage(file, page)) ?? {};
    if (!canResize(contentType) || width === null || height === null) return undefined;
    if (this.variants.widthsFor({ width, height, size }).length === 0) return undefined;
    const under = visibility === 'public' ? this.publicUrl.base : base;
    const service = serviceUrl(under, { fileId: id, page, token: null });
    return { ...shown, width, height, page, service };
  }
}

const thumbnailOf = ({ url, page }: ShownPicture): string =>
  `${url}?width=${THUMBNAIL_WIDTH}${page > 1 ? `&page=${page}` : ''}`;

/** Roles are free text, so it goes by size. Among the largest, a colour scan has the most bytes. */
function bestPicture(pictures: ShownPicture[]): ShownPicture | undefined {
  const area = ({ width, height }: PictureSize): number => width * height;
  const largest = pictures.reduce((most, picture) => Math.max(most, area(picture)), 0);
  return pictures
    .filter((picture) => area(picture) >= SIMILAR_AREA * largest)
    .sort((a, b) => b.file.size - a.file.size)[0];
}

export const formatOf = ({ contentType }: { contentType: string }): string =>
  contentType.replace(/\s*;.*/s, '').toLowerCase();

/** An HLS playlist. */
export const isStream = ({ name, contentType }: FileRow): boolean =>
  /\.m3u8$/i.test(name) || /apple\.mpegurl/i.test(contentType);

function asRecording(shown: ShownFile): Recording | undefined {
  const { file, url } = shown;
  const kind = isStream(file) ? 'video' : !isPlaylist(file) && playerKind(file);
  if (!kind) return undefined;
  const playable = playableOf(file);
  const source = playable?.isCopy ? `${url}?playable` : url;
  return { ...shown, kind, source, format: formatOf(playable ?? file) };
}

/** An episode's own file, or else the smallest that browsers play, since masters are large. */
function recordingAmong(files: ShownFile[]): Recording | undefined {
  const recordings = files.flatMap((shown) => asRecording(shown) ?? []);
  return (
    recordings.find(({ role }) => role === 'enclosure') ??
    recordings
      .filter(({ file }) => playableOf(file))
      .sort((a, b) => a.file.size - b.file.size)[0] ??
    recordings[0]
  );
}

function posterOf(recording: Recording | undefined): string | undefined {
  if (recording?.kind !== 'video' || isStream(recording.file) || !ffmpegPath()) return undefined;
  return `${recording.url}?poster&width=${THUMBNAIL_WIDTH}`;
}
