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
  /** The URL of its image service. */
  service: string;
}

export interface Recording extends ShownFile {
  kind: 'audio' | 'video';
  /** The URL and type for a player, which may be those of a converted copy. */
  source: string;
  format: string;
}

/** What to show of a part. Beside a recording, the picture is its artwork. */
export interface Exhibit {
  order: number;
  label: string;
  picture: ShownPicture | undefined;
  recording: Recording | undefined;
  /** The URL of a variant, so that a list of pages makes no pyramids. */
  thumbnail: string | undefined;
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
      thumbnail: picture ? `${picture.url}?width=${THUMBNAIL_WIDTH}` : posterOf(recording),
      subtitles: recording ? files.filter(({ file }) => SUBTITLES.test(file.contentType)) : [],
      files,
    };
  }

  private asPicture({ base }: Visit, shown: ShownFile): ShownPicture | undefined {
    const { file } = shown;
    const { id, contentType, visibility, width, height } = file;
    if (!canResize(contentType) || width === null || height === null) return undefined;
    if (this.variants.widthsFor(file).length === 0) return undefined;
    const under = visibility === 'public' ? this.publicUrl.base : base;
    const service = serviceUrl(under, { fileId: id, token: null });
    return { ...shown, width, height, service };
  }
}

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
