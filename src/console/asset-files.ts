import { assetFolder } from '../platform/api/asset-folder.js';

export const assetFiles = assetFolder(new URL('assets', import.meta.url), {
  'inter.woff2': '@fontsource-variable/inter/files/inter-latin-wght-normal.woff2',
  'tus.js': 'tus-js-client/dist/tus.min.js',
});

export const assetsPath = (): string => `assets/${assetFiles().version}`;
