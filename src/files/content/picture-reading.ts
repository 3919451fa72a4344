export interface PictureSize {
  width: number;
  height: number;
}

/**
 * A parser that asks for bytes by position and is handed them, so that one parser serves both a
 * head in memory and a file in a store. It gets fewer bytes where there are no more, and reading
 * past them throws a `RangeError`, which ends it.
 */
export type Reading<Result> = Generator<[position: number, length: number], Result, Buffer>;

/** Runs a parser on bytes that are in memory. */
export function readFrom<Result>(bytes: Buffer, reading: Reading<Result>): Result {
  let step = reading.next();
  while (!step.done) {
    const [position, length] = step.value;
    step = reading.next(bytes.subarray(position, position + length));
  }
  return step.value;
}

/** EXIF orientations 5 to 8 turn a picture by a quarter. */
export function oriented({ width, height }: PictureSize, orientation: number): PictureSize {
  return orientation >= 5 && orientation <= 8
    ? { width: height, height: width }
    : { width, height };
}
