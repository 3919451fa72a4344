/** What each format can hold. `maxPixels` is for our memory. */
export const FORMATS = {
  avif: { transparency: true, animation: false, maxSide: 16_384, maxPixels: 25e6 },
  webp: { transparency: true, animation: true, maxSide: 16_383, maxPixels: 50e6 },
  jpeg: { transparency: false, animation: false, maxSide: 65_500, maxPixels: Infinity },
  png: { transparency: true, animation: false, maxSide: Infinity, maxPixels: Infinity },
  gif: { transparency: true, animation: true, maxSide: 65_535, maxPixels: 50e6 },
} as const;

export type Format = keyof typeof FORMATS;

/** Pictures that sharp cannot read, and ImageMagick decodes for it. */
const MAGICK_PHOTOS = 'jp2 jpx j2c jph jphc heic heif heic-sequence heif-sequence bmp x-ms-bmp'
  .split(' ')
  .map((subtype) => `image/${subtype}`);
const ICONS = ['image/x-icon', 'image/vnd.microsoft.icon'];

const SOUND_OR_VIDEO =
  /^(video\/|audio\/|application\/(ogg|mxf|vnd\.ms-asf|vnd\.rn-realmedia|x-shockwave-flash))/;

/** What reads a file for sharp. */
export type Decoder = 'magick' | 'pdfium' | 'ffmpeg';

export function decoderFor(contentType: string): Decoder | undefined {
  if (MAGICK_PHOTOS.includes(contentType) || ICONS.includes(contentType)) return 'magick';
  if (contentType === 'application/pdf') return 'pdfium';
  return SOUND_OR_VIDEO.test(contentType) ? 'ffmpeg' : undefined;
}

/**
 * The types that can be resized, each with the formats that every browser shows it in. The later
 * ones are for a picture that the first cannot hold, as when `photo.jpg` is really a clear PNG.
 */
const UNIVERSAL_FORMATS = new Map<string, Format[]>([
  ['image/jpeg', ['jpeg', 'png', 'gif']],
  ['image/tiff', ['jpeg', 'png', 'gif']],
  ['image/webp', ['jpeg', 'png', 'gif']],
  ['image/avif', ['jpeg', 'png', 'gif']],
  ['image/png', ['png', 'gif']],
  ['image/apng', ['png', 'gif']],
  ['image/svg+xml', ['png', 'gif']],
  ['image/gif', ['gif']],
  ...MAGICK_PHOTOS.map((type): [string, Format[]] => [type, ['jpeg', 'png', 'gif']]),
  ...ICONS.map((type): [string, Format[]] => [type, ['png', 'gif']]),
]);

const MODERN_FORMATS: Format[] = ['avif', 'webp'];

export const canResize = (contentType: string): boolean => UNIVERSAL_FORMATS.has(contentType);

/** Whether `poster` turns a file of this type into a picture. A sound may still lack a cover. */
export const hasPoster = (contentType: string): boolean =>
  !canResize(contentType) && decoderFor(contentType) !== undefined;

/** Wildcards do not count: browsers send `image/*` whatever they can decode. */
function acceptedFormats(accept: string): Format[] {
  const weights = new Map<string, number>();
  for (const item of accept.toLowerCase().split(',')) {
    const [type = '', ...parameters] = item.split(';').map((part) => part.trim());
    const weight = parameters.find((parameter) => parameter.startsWith('q='))?.slice(2);
    weights.set(type, Number(weight ?? 1));
  }
  const weightOf = (format: Format): number => weights.get(`image/${format}`) ?? 0;
  return MODERN_FORMATS.filter((format) => weightOf(format) > 0).sort(
    (a, b) => weightOf(b) - weightOf(a),
  );
}

/** Formats by preference. The first that keeps the picture's animation and transparency is used. */
export function candidateFormats(
  contentType: string,
  wanted: Format | 'auto' | undefined,
  accept = '',
): Format[] {
  if (wanted && wanted !== 'auto') return [wanted];
  const modern = wanted
    ? acceptedFormats(accept)
    : MODERN_FORMATS.filter((format) => contentType === `image/${format}`);
  return [
    ...modern,
    ...(UNIVERSAL_FORMATS.get(hasPoster(contentType) ? 'image/jpeg' : contentType) ?? []),
  ];
}
