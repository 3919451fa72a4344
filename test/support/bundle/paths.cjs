const { join } = require('node:path');

const folder = join(__dirname, '../../../node_modules/.cache/stowage');

exports.folder = folder;
exports.bundle = join(folder, 'stowage.cjs');
exports.codeCache = join(folder, `stowage-${process.version}.cache`);
