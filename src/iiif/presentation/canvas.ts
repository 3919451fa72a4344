// The pieces of a manifest, as the IIIF Presentation API 3.0 defines them.
import { languageOf } from '../../embed/tracks.js';
import { imageService } from '../image/image-info.js';
import { largestSize } from '../image/image-request.js';
import {
  formatOf,
  type Exhibit,
  type Recording,
  type ShownFile,
  type ShownPicture,
} from './exhibits.js';

/** The language of our texts is not known. */
export const label = (text: string): object => ({ none: [text] });

/** Clients take a summary or a value for HTML if it lies between angle brackets (section 4.5). */
export function prose(text: string): object {
  if (!/^\s*<.*>\s*$/s.test(text)) return label(text);
  return label(`<span>${text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)}</span>`);
}

const TYPES: [RegExp, string][] = [
  [/^image\//, 'Image'],
  [/^audio\//, 'Sound'],
  [/^video\/|mpegurl/, 'Video'],
  [/^model\//, 'Model'],
  [/^text\/|pdf$|epub|xml$/, 'Text'],
];

/** A file to download. */
export function rendering({ file, url }: ShownFile): object {
  const format = formatOf(file);
  const type = TYPES.find(([pattern]) => pattern.test(format))?.[1] ?? 'Dataset';
  return { id: url, type, label: label(file.title ?? file.name), format };
}

export const thumbnailOf = (url: string | undefined): object[] | undefined =>
  url === undefined ? undefined : [{ id: url, type: 'Image' }];

function painted(id: string, body: object): object {
  const annotation = { id: `${id}/painting`, type: 'Annotation', motivation: 'painting' };
  const items = [{ ...annotation, body, target: id }];
  return { items: [{ id: `${id}/page`, type: 'AnnotationPage', items }] };
}

function pictureCanvas(id: string, picture: ShownPicture, maxSide: number): object {
  const { width, height, service } = picture;
  const body = {
    id: `${service}/full/max/0/default.jpg`,
    type: 'Image',
    format: 'image/jpeg',
    ...largestSize(picture, maxSide),
    service: [imageService(service)],
  };
  return { id, type: 'Canvas', width, height, ...painted(id, body) };
}

function recordingCanvas(id: string, { file, source, format, kind }: Recording): object {
  const { width, height, duration } = file;
  const extent = { ...(kind === 'video' && width && height && { width, height }), duration };
  const type = kind === 'video' ? 'Video' : 'Sound';
  const body = { id: source, type, format, ...extent };
  return { id, type: 'Canvas', ...extent, ...painted(id, body) };
}

function captions(id: string, subtitles: ShownFile[]): object[] | undefined {
  const items = subtitles.map(({ file, url }, index) => ({
    id: `${id}/captions/${index + 1}`,
    type: 'Annotation',
    motivation: 'supplementing',
    body: {
      ...rendering({ file, url: `${url}?format=vtt`, role: null }),
      type: 'Text',
      format: 'text/vtt',
      language: languageOf(file.name)?.code,
    },
    target: id,
  }));
  return items.length > 0 ? [{ id: `${id}/captions`, type: 'AnnotationPage', items }] : undefined;
}

/** A canvas must have a size or a duration. */
export const hasCanvas = ({ recording, picture }: Exhibit): boolean =>
  recording ? Boolean(recording.file.duration) : picture !== undefined;

/** For an exhibit that `hasCanvas`. */
export function canvasOf(base: string, exhibit: Exhibit, maxSide: number): object {
  const { picture, recording } = exhibit;
  const page = picture && picture.page > 1 ? `/${picture.page}` : '';
  const id = `${base}/canvas/${exhibit.order}${page}`;
  const caption = (recording ?? picture)?.file.caption;
  const artwork = recording && picture && pictureCanvas(`${id}/artwork`, picture, maxSide);
  return {
    ...(recording
      ? recordingCanvas(id, recording)
      : picture && pictureCanvas(id, picture, maxSide)),
    label: label(exhibit.label),
    summary: caption ? prose(caption) : undefined,
    thumbnail: thumbnailOf(exhibit.thumbnail),
    [recording?.kind === 'video' ? 'placeholderCanvas' : 'accompanyingCanvas']: artwork,
    annotations: captions(id, exhibit.subtitles),
    rendering: exhibit.files.map(rendering),
  };
}
