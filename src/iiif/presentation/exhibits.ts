import { Injectable } from '@nestjs/common';
import type { Part, PartFile } from '../../collections/part-reader.js';
import { CollectionAccess, type Visit } from '../../collections/public/collection-access.js';
import { isPlaylist } from '../../files/collection-paths.js';
import type { PictureSize } from '../../files/content/picture-size.js';
import type { FileRow } from '../../files/file.entity.js';
import { PublicUrl } from '../../platform/config/public-url.js';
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
  /** A variant, so that a list of pages makes no pyramids. */
  thumbnail: string;
}

export interface Recording extends ShownFile {
  kind: 'audio' | 'video';
}

/** What to show of a part. Beside a recording, the picture is its artwork. */
export interface Exhibit {
  order: number;
  label: string;
  picture: ShownPicture | undefined;
  recording: Recording | undefined;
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
      subtitles: recording ? files.filter(({ file }) => SUBTITLES.test(file.contentType)) : [],
      files,
    };
  }

  private asPicture({ base }: Visit, shown: ShownFile): ShownPicture | undefined {
    const { file, url } = shown;
    const { id, contentType, visibility, width, height } = file;
    if (!canResize(contentType) || width === null || height === null) return undefined;
    if (this.variants.widthsFor(file).length === 0) return undefined;
    const under = visibility === 'public' ? this.publicUrl.base : base;
    const service = serviceUrl(under, { fileId: id, token: null });
    return { ...shown, width, height, service, thumbnail: `${url}?width=${THUMBNAIL_WIDTH}` };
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

function kindOf(file: FileRow): Recording['kind'] | undefined {
  if (isPlaylist(file)) return isStream(file) ? 'video' : undefined;
  return (['audio', 'video'] as const).find((kind) => file.contentType.startsWith(`${kind}/`));
}

/** An HLS playlist. */
export const isStream = ({ name, contentType }: FileRow): boolean =>
  /\.m3u8$/i.test(name) || /apple\.mpegurl/i.test(contentType);

function recordingAmong(files: ShownFile[]): Recording | undefined {
  const recordings = files.flatMap((shown) => {
    const kind = kindOf(shown.file);
    return kind ? [{ ...shown, kind }] : [];
  });
  return recordings.find(({ role }) => role === 'enclosure') ?? recordings[0];
}
