import { describe, expect, it } from 'vitest';
import { canonicalPath, parseImageRequest } from '../../../src/iiif/image/image-request.js';

const PICTURE = { width: 3000, height: 2000 };
const parse = (path: string) => parseImageRequest(path.split('/'), PICTURE, 2400);

describe('an IIIF image request', () => {
  it.each([
    ['full/max', 'full/max'],
    ['0,0,9000,9000/2400,1600', 'full/max'],
    ['square/max', '500,0,2000,2000/max'],
    ['pct:10,25.5,50,100/pct:10', '300,510,1500,1490/150,149'],
    ['2900,1900,512,512/50,', '2900,1900,100,100/50,50'],
    ['full/,100', 'full/150,100'],
    ['full/100,900', 'full/100,900'],
    ['full/!300,300', 'full/300,200'],
    ['full/!9000,100', 'full/150,100'],
    ['full/!9000,9000', 'full/max'],
    ['0,0,3000,1/1,', '0,0,3000,1/1,1'],
    ['0,0,100,50/^200,', '0,0,100,50/%5E200,100'],
    ['0,0,100,50/^pct:300', '0,0,100,50/%5E300,150'],
    ['0,0,100,50/^max', '0,0,100,50/%5E2400,1200'],
  ])('reads %s as %s', (asked, canonical) => {
    const view = parse(`${asked}/!360.0/color.jpg`);
    expect(canonicalPath(view, PICTURE, 2400)).toBe(`${canonical}/!0/default.jpg`);
  });

  it.each([
    ['3000,0,1,1/max/0/default.jpg', /no pixel/],
    ['0,0,0,9/max/0/default.jpg', /no pixel/],
    ['-1,0,9,9/max/0/default.jpg', /the region as/],
    ['0,0,1.5,9/max/0/default.jpg', /the region as/],
    ['pct:1e1,0,9,9/max/0/default.jpg', /the region as/],
    ['full/full/0/default.jpg', /the size as/],
    ['full/,/0/default.jpg', /the size as/],
    ['full/!100,/0/default.jpg', /the size as/],
    ['full/pct:101/0/default.jpg', /the size as/],
    ['full/0,/0/default.jpg', /less than one pixel/],
    ['full/pct:0.001/0/default.jpg', /less than one pixel/],
    ['full/2401,/0/default.jpg', /STOWAGE_IIIF_MAX_SIDE is 2400/],
    ['full/^pct:99999999/0/default.jpg', /STOWAGE_IIIF_MAX_SIDE/],
    ['0,0,100,100/100,101/0/default.jpg', /larger than the region/],
    ['0,0,100,100/!200,300/0/default.jpg', /larger than the region/],
    ['full/max/45/default.jpg', /the rotation/],
    ['full/max/450/default.jpg', /the rotation/],
    ['full/max//default.jpg', /the rotation/],
    ['full/max/0/native.jpg', /End the path/],
    ['full/max/0/default.constructor', /End the path/],
    ['full/max/0/default', /End the path/],
  ])('refuses %s', (path, reason) => {
    expect(() => parse(path)).toThrow(reason);
  });
});
