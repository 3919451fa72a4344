import type { Streams } from './stored-facts.js';

interface Container {
  videoType?: string;
  video: string[];
  audioType: string;
  audio: string[];
}

const sound = (audioType: string, ...audio: string[]): Container => ({
  video: [],
  audioType,
  audio,
});

/**
 * What Chromium and Firefox both play on any machine. HEVC needs a graphics card that decodes it,
 * Theora was dropped, and Matroska is left out for Safari's sake.
 */
const PLAYED = new Map<string, Container>([
  [
    'MPEG-4',
    {
      videoType: 'video/mp4',
      video: ['AVC', 'VP9', 'AV1'],
      ...{ audioType: 'audio/mp4', audio: ['AAC', 'MP3', 'Opus', 'FLAC'] },
    },
  ],
  [
    'WebM',
    {
      videoType: 'video/webm',
      video: ['VP8', 'VP9', 'AV1'],
      ...{ audioType: 'audio/webm', audio: ['Opus', 'Vorbis'] },
    },
  ],
  ['Ogg', sound('audio/ogg', 'Opus', 'Vorbis', 'FLAC')],
  ['MPEG Audio', sound('audio/mpeg', 'MP3')],
  ['ADTS', sound('audio/aac', 'AAC')],
  ['FLAC', sound('audio/flac', 'FLAC')],
  ['Wave', sound('audio/wav', 'PCM')],
]);

/** The type under which browsers play a file, whatever it is called, or `null` if they do not. */
export function playableType({ container, video, audio }: Streams): string | null {
  const played = PLAYED.get(container);
  if (!played || (audio !== null && !played.audio.includes(audio))) return null;
  if (video === null) return audio === null ? null : played.audioType;
  return played.video.includes(video) ? (played.videoType ?? null) : null;
}

/** As in "VC-1 video with WMA sound in Windows Media". */
export function describeStreams({ container, video, audio }: Streams): string {
  const tracks = [video && `${video} video`, audio && `${audio} sound`].filter(Boolean);
  return `${tracks.join(' with ')} in the ${container} format`;
}
