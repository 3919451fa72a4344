// Makes the demo's samples and their manifest. Needs ffmpeg: node examples/demo/make/main.mjs
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';
import { makeBook } from './book.mjs';
import { picturePdf } from './pdf.mjs';
import { bloom, compass, landscape, scenes } from './scenes.mjs';
import { SAMPLE_RATE, tune } from './tune.mjs';

const SECONDS = 12;
const FRAME_RATE = 24;

const draw = (svg) => sharp(Buffer.from(svg));

function ffmpeg(options, input) {
  const sound = `-f f32le -ar ${SAMPLE_RATE} -i pipe:0`;
  execFileSync('ffmpeg', `-v error -y ${sound} ${options}`.split(' '), { input });
}

async function makePictures() {
  const pages = [];
  for (const [name, scene] of Object.entries(scenes)) {
    const picture = () => draw(landscape(scene));
    await picture().jpeg({ quality: 90, chromaSubsampling: '4:4:4' }).toFile(`media/${name}.jpg`);
    const jpeg = await picture().resize(1200).jpeg({ quality: 88 }).toBuffer();
    pages.push({ caption: `Plate ${pages.length + 1}: ${name}`, jpeg });
  }
  writeFileSync('media/field-guide.pdf', picturePdf(pages));
  await draw(bloom()).png().toFile('media/bloom.png');
  writeFileSync('media/compass.svg', compass());
}

async function makeRecordings() {
  const folder = mkdtempSync(join(tmpdir(), 'stowage-frames-'));
  const frames = SECONDS * FRAME_RATE;
  for (let frame = 0; frame < frames; frame += 1) {
    const svg = landscape(scenes.dawn, 520 - (frame / frames) * 300);
    await draw(svg)
      .resize(960)
      .png({ compressionLevel: 1 })
      .toFile(join(folder, `${frame}.png`));
  }
  const sound = tune(SECONDS);
  const video = `-framerate ${FRAME_RATE} -i ${folder}/%d.png -c:v libx264 -pix_fmt yuv420p -c:a aac`;
  ffmpeg(`${video} -crf 22 -g 48 -b:a 80k -movflags +faststart media/sunrise.mp4`, sound);
  ffmpeg(
    `${video} -profile:v baseline -s 320x200 -r 12 -ar 22050 -b:a 32k media/sunrise.3gp`,
    sound,
  );
  ffmpeg('-b:a 96k media/music-box.mp3', sound);
  rmSync(folder, { recursive: true });
}

/** The titles carry what old exporters leave behind: control characters, `&#2;` and a bare `&`. */
const TITLES = {
  'field-guide.pdf': 'Field guide,\x0c in four plates',
  'music-box.mp3': 'Music box&#2; in C',
  'sunrise.3gp': 'Sunrise, for old phones',
  'sunrise.mp4': 'Sunrise\x1b over the ridge',
  'compass.svg': 'Compass rose',
  'bloom.png': 'Petals & light',
  'night.jpg': 'Moonrise &mdash; north face',
  'forest.jpg': 'Forest in\x0b mist',
  'dunes.jpg': 'Dunes at noon',
  'dawn.jpg': 'Dawn\x01 in the hills',
};

function makeManifest() {
  const entries = Object.entries(TITLES).map(([name, title]) => {
    const bytes = readFileSync(`media/${name}`);
    return `  <file id="${name}" path="media/${name}" size="${bytes.length}">
    <title>${title}</title>
    <sha256>${createHash('sha256').update(bytes).digest('hex')}</sha256>
  </file>\n`;
  });
  const missing = `  <file id="lighthouse.jpg" path="media/lighthouse.jpg">
    <title>Lighthouse, lost in an earlier move</title>
  </file>\n`;
  const declaration = '<?xml version="1.0" encoding="UTF-8"?>';
  writeFileSync(
    'manifest.xml',
    `${declaration}\n<manifest>\n${entries.join('')}${missing}</manifest>\n`,
  );
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
mkdirSync('media', { recursive: true });
await makePictures();
await makeRecordings();
makeManifest();
await makeBook('book');
