import type { PictureSize, Reading } from './picture-reading.js';

export const JP2_SIGNATURE = '\0\0\0\x0cjP  \r\n\x87\n';
/** A codestream with no boxes around it: the SOC marker, then SIZ. */
export const CODESTREAM_SIGNATURE = '\xff\x4f\xff\x51';

/** The position of the codestream, which is in the first `jp2c` box (ISO/IEC 15444-1, annex I). */
function* codestreamPosition(): Reading<number> {
  for (let at = 0; ;) {
    const box = yield [at, 16];
    if (box.toString('latin1', 0, 4) === CODESTREAM_SIGNATURE) return at;
    const isLong = box.readUInt32BE(0) === 1;
    const length = isLong ? Number(box.readBigUInt64BE(8)) : box.readUInt32BE(0);
    if (box.toString('latin1', 4, 8) === 'jp2c') return at + (isLong ? 16 : 8);
    if (length < 8) throw new RangeError('There is no codestream.');
    at += length;
  }
}

export function* jpeg2000Size(): Reading<PictureSize> {
  const siz = yield [yield* codestreamPosition(), 24];
  return {
    width: siz.readUInt32BE(8) - siz.readUInt32BE(16),
    height: siz.readUInt32BE(12) - siz.readUInt32BE(20),
  };
}
