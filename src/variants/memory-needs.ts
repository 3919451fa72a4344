import type { Metadata } from 'sharp';
import type { PictureSize } from '../files/content/picture-size.js';
import type { Decoder, Format } from './formats.js';
import type { PictureBytes } from './picture-bytes.js';
import { TILE_SIDE } from './pyramid/layout.js';
import { MiB } from './render-limits.js';

/** A renderer that has loaded sharp, and has room for a small picture. */
export const RENDERER_BYTES = 128 * MiB;

const ENCODER_BYTES_PER_PIXEL = { avif: 32, webp: 8, gif: 8, jpeg: 4, png: 0 };

/** Before the header is read. Most large pictures are decoded a few rows at a time. */
export function guessMemory(picture: PictureBytes, decoder?: Decoder): number {
  if (decoder === 'ffmpeg') return ffmpegMemory(picture);
  const { size, width, height } = picture;
  return RENDERER_BYTES + 2 * size + Math.min(128 * MiB, 8 * (width ?? 0) * (height ?? 0));
}

/** ffmpeg is held to this. A video whose size is not known yet gets enough for 4K. */
export function ffmpegMemory({ width, height }: PictureBytes): number {
  return Math.max(512 * MiB, 256 * MiB + 64 * (width ?? 3840) * (height ?? 2160));
}

/** For the kinds of file that are held whole while they are decoded. */
export function decodingMemory(facts: Metadata): number {
  const { format, width, height, channels, isProgressive, chromaSubsampling } = facts;
  const pixels = width * height;
  if (format === 'jpeg' && isProgressive) {
    // Two bytes for each coefficient, however small the variant is.
    return 2 * pixels * (chromaSubsampling === '4:2:0' ? 1.5 : channels);
  }
  if (format === 'png' && isProgressive)
    return pixels * channels * (facts.depth === 'ushort' ? 2 : 1);
  return format === 'gif' || format === 'heif' ? 8 * pixels : 0;
}

export function encodingMemory(format: Format, box: PictureSize, frames: number): number {
  return box.width * box.height * frames * ENCODER_BYTES_PER_PIXEL[format];
}

/** A strip of tiles on every level, and the finished tiles. */
export function pyramidMemory({ width, height }: PictureSize): number {
  return 16 * width * Math.min(height, TILE_SIDE) + width * height;
}
