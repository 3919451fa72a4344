// The pieces of a manifest, as the IIIF Presentation API 3.0 defines them.
import type { FileRow } from '../../files/file.entity.js';
import { imageService } from '../image/image-info.js';
import { largestSize } from '../image/image-request.js';
import type { Exhibit, ShownFile, ShownPicture } from './exhibits.js';

/** The language of our texts is not known. */
export const label = (text: string): object => ({ none: [text] });

/** Clients take a summary or a value for HTML if it lies between angle brackets (section 4.5). */
export function prose(text: string): object {
  if (!/^\s*<.*>\s*$/s.test(text)) return label(text);
  return label(`<span>${text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)}</span>`);
}

const formatOf = ({ contentType }: FileRow): string =>
  contentType.replace(/\s*;.*/s, '').toLowerCase();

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

export const thumbnailOf = (picture: ShownPicture | undefined): object[] | undefined =>
  picture && [{ id: picture.thumbnail, type: 'Image' }];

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

export const hasCanvas = ({ recording, picture }: Exhibit): boolean =>
  !recording && picture !== undefined;

/** For an exhibit that `hasCanvas`. */
export function canvasOf(base: string, exhibit: Exhibit, maxSide: number): object {
  const { picture } = exhibit;
  const id = `${base}/canvas/${exhibit.order}`;
  const caption = picture?.file.caption;
  return {
    ...(picture && pictureCanvas(id, picture, maxSide)),
    label: label(exhibit.label),
    summary: caption ? prose(caption) : undefined,
    thumbnail: thumbnailOf(picture),
    rendering: exhibit.files.map(rendering),
  };
}
