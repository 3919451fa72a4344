export const SKETCH_SIDE = 96;

/** A picture squeezed into a square of RGB pixels, with the shape that it had. */
export interface Sketch {
  pixels: Buffer;
  ratio: number;
}

const CELLS = 8;
/** WordPress crops at either edge or at the centre. */
const ANCHORS = [0, 0.5, 1];
/** Of 255. Encoding a picture again moves a cell's colour far less than this. */
const MOST_DIFFERENCE = 12;
/** Below this a picture is as good as one colour, and looks like any other such. */
const LEAST_CONTRAST = 2;
const LEAST_CORRELATION = 0.9;

/** Whether `part` is the largest piece of its shape that can be cut from `whole`. */
export function showsCropOf(part: Sketch, whole: Sketch): boolean {
  if ([part, whole].some(({ pixels }) => pixels.length !== 3 * SKETCH_SIDE ** 2)) return false;
  const width = Math.min(1, part.ratio / whole.ratio);
  const height = Math.min(1, whole.ratio / part.ratio);
  const wanted = cellsOf(part, { left: 0, top: 0, width: 1, height: 1 });
  return ANCHORS.some((anchor) => {
    const area = { left: anchor * (1 - width), top: anchor * (1 - height), width, height };
    return areAlike(wanted, cellsOf(whole, area));
  });
}

/** In fractions of a side. */
type Area = Record<'left' | 'top' | 'width' | 'height', number>;

/** For each of the three channels, the mean of each cell of a grid over an area. */
function cellsOf({ pixels }: Sketch, { left, top, width, height }: Area): number[][] {
  const samples = 12 * CELLS;
  const at = (start: number, extent: number, step: number): number =>
    Math.floor((start + (extent * (step + 0.5)) / samples) * SKETCH_SIDE);
  return [0, 1, 2].map((channel) => {
    const cells = new Array<number>(CELLS ** 2).fill(0);
    for (let y = 0; y < samples; y++) {
      for (let x = 0; x < samples; x++) {
        const value = pixels[3 * (at(top, height, y) * SKETCH_SIDE + at(left, width, x)) + channel];
        const cell = Math.floor(y / 12) * CELLS + Math.floor(x / 12);
        cells[cell] = (cells[cell] ?? 0) + (value ?? 0) / 12 ** 2;
      }
    }
    return cells;
  });
}

const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

function areAlike(one: number[][], other: number[][]): boolean {
  const pairs = (a: number[], b: number[], of: (x: number, y: number) => number): number =>
    mean(a.map((value, index) => of(value, b[index] ?? 0)));
  if (pairs(one.flat(), other.flat(), (x, y) => Math.abs(x - y)) > MOST_DIFFERENCE) return false;
  const centred = (channels: number[][]): number[] =>
    channels.flatMap((cells) => cells.map((value) => value - mean(cells)));
  const [a, b] = [centred(one), centred(other)];
  const product = (x: number, y: number): number => x * y;
  const [contrastA, contrastB] = [Math.sqrt(pairs(a, a, product)), Math.sqrt(pairs(b, b, product))];
  if (Math.min(contrastA, contrastB) < LEAST_CONTRAST) return false;
  return pairs(a, b, product) / (contrastA * contrastB) >= LEAST_CORRELATION;
}
