// A small book, laid out as an archive would keep it: TIFF pages and a METS file.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import sharp from 'sharp';
import { compass, landscape, scenes } from './scenes.mjs';

const TITLE = 'A Day in the Hills';
const [WIDTH, HEIGHT] = [2100, 2800];

const PLATES = {
  dawn: ['Dawn', 'Five ridges, each darker than the one behind it.'],
  dunes: ['Noon', 'The wind has smoothed every crest.'],
  forest: ['Mist', 'The farthest trees are only a few strokes high.'],
  night: ['Night', 'There are 160 stars, if the hills hide none.'],
};

const text = (y, size, words) =>
  `<text x="${WIDTH / 2}" y="${y}" font-size="${size}" text-anchor="middle">${words}</text>`;

/** Puts a drawing of the given height in the middle of the page's width. */
const placed = (svg, y, width, height) =>
  svg.replace(
    /^<svg [^>]*?(viewBox="[^"]*")>/,
    `<svg x="${(WIDTH - width) / 2}" y="${y}" width="${width}" height="${height}" $1>`,
  );

const page = (
  ...pieces
) => `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="serif" fill="#33291c">
  <rect width="${WIDTH}" height="${HEIGHT}" fill="#f6efdf"/>
  <rect x="110" y="110" width="${WIDTH - 220}" height="${HEIGHT - 220}" fill="none" stroke="#b9a77f" stroke-width="4"/>
  ${pieces.join('\n')}
</svg>`;

const pages = [
  {
    label: 'Title page',
    svg: page(
      text(760, 170, TITLE),
      text(920, 70, 'in four plates'),
      placed(compass(), 1250, 800, 800),
      text(2400, 18, 'Small print is what deep zoom is for.'),
    ),
  },
  ...Object.entries(PLATES).map(([scene, [name, note]], index) => ({
    label: `Plate ${index + 1}: ${name}`,
    svg: page(
      text(480, 60, `Plate ${index + 1}`),
      placed(landscape(scenes[scene]), 680, 1680, 1050),
      text(2050, 130, name),
      text(2200, 44, note),
    ),
  })),
];

function mets(files, divisions) {
  return `<?xml version="1.0" encoding="UTF-8"?>
<mets xmlns="http://www.loc.gov/METS/" xmlns:mods="http://www.loc.gov/mods/v3" xmlns:xlink="http://www.w3.org/1999/xlink">
  <dmdSec ID="description">
    <mdWrap MDTYPE="MODS">
      <xmlData>
        <mods:mods>
          <mods:titleInfo><mods:title>${TITLE}</mods:title></mods:titleInfo>
          <mods:abstract>Four landscapes, drawn from sine waves for Stowage's demo.</mods:abstract>
          <mods:genre>Picture book</mods:genre>
        </mods:mods>
      </xmlData>
    </mdWrap>
  </dmdSec>
  <fileSec>
    <fileGrp USE="MASTER">
${files.join('\n')}
    </fileGrp>
  </fileSec>
  <structMap TYPE="PHYSICAL">
    <div TYPE="book" DMDID="description">
${divisions.join('\n')}
    </div>
  </structMap>
</mets>
`;
}

export async function makeBook(folder) {
  mkdirSync(`${folder}/pages`, { recursive: true });
  const [files, divisions] = [[], []];
  for (const [index, { label, svg }] of pages.entries()) {
    const [id, path] = [`page-${index + 1}`, `pages/${index + 1}.tif`];
    const bytes = await sharp(Buffer.from(svg)).removeAlpha().tiff({ quality: 80 }).toBuffer();
    writeFileSync(`${folder}/${path}`, bytes);
    const checksum = createHash('sha256').update(bytes).digest('hex');
    files.push(`      <file ID="${id}" MIMETYPE="image/tiff" SIZE="${bytes.length}" CHECKSUMTYPE="SHA-256" CHECKSUM="${checksum}">
        <FLocat LOCTYPE="URL" xlink:href="${path}"/>
      </file>`);
    divisions.push(
      `      <div TYPE="page" ORDER="${index + 1}" LABEL="${label}"><fptr FILEID="${id}"/></div>`,
    );
  }
  writeFileSync(`${folder}/mets.xml`, mets(files, divisions));
}
