import type { PictureSize } from './picture-reading.js';

interface Box {
  type: string;
  body: Buffer;
}

function boxesIn(bytes: Buffer): Box[] {
  const boxes: Box[] = [];
  for (let at = 0; at + 8 <= bytes.length;) {
    const size = bytes.readUInt32BE(at);
    if (size < 8) break;
    const type = bytes.toString('latin1', at + 4, at + 8);
    boxes.push({ type, body: bytes.subarray(at + 8, at + size) });
    at += size;
  }
  return boxes;
}

function bodyOf(boxes: Box[], type: string): Buffer {
  return boxes.find((box) => box.type === type)?.body ?? Buffer.alloc(0);
}

/** Which properties, counted from 1, an `ipma` box gives to an item (ISO/IEC 23008-12). */
function propertyIndexes(ipma: Buffer, item: number): number[] {
  const idBytes = ipma.readUInt8(0) === 0 ? 2 : 4;
  const [indexBytes, mask] = ipma.readUInt8(3) & 1 ? [2, 0x7fff] : [1, 0x7f];
  let at = 8;
  while (ipma.readUIntBE(at, idBytes) !== item) {
    at += idBytes + 1 + ipma.readUInt8(at + idBytes) * indexBytes;
  }
  return Array.from(
    { length: ipma.readUInt8(at + idBytes) },
    (_, index) => ipma.readUIntBE(at + idBytes + 1 + index * indexBytes, indexBytes) & mask,
  );
}

/** The size of the primary item of an AVIF or HEIC file, not of a tile or a thumbnail. */
export function heifSize(head: Buffer): PictureSize {
  const meta = boxesIn(bodyOf(boxesIn(head), 'meta').subarray(4));
  const pitm = bodyOf(meta, 'pitm');
  const primary = pitm.readUIntBE(4, pitm.readUInt8(0) === 0 ? 2 : 4);
  const iprp = boxesIn(bodyOf(meta, 'iprp'));
  const all = boxesIn(bodyOf(iprp, 'ipco'));
  const own = propertyIndexes(bodyOf(iprp, 'ipma'), primary).flatMap((n) => all[n - 1] ?? []);

  const extent = bodyOf(own, 'ispe');
  const [width, height] = [extent.readUInt32BE(4), extent.readUInt32BE(8)];
  const quarterTurns = bodyOf(own, 'irot')[0] ?? 0;
  return quarterTurns % 2 === 1 ? { width: height, height: width } : { width, height };
}
