/** The files of each page of a book, by role. */
export const pathsOf = (page) => ({ MASTER: `master/${page}.tif`, ocr: `text/${page}.txt` });

/** What lies in a book's folder. Its bytes are like those of no other book. */
export const bookFiles = (dir, pages) =>
  Object.fromEntries(
    pages
      .flatMap((page) => Object.values(pathsOf(page)))
      .map((path) => [`${dir}/${path}`, `${dir} ${path}`]),
  );

/** METS whose map has the pages in this order. It lists everything backwards. */
export function metsBook(title, pages) {
  const groups = ['MASTER', 'ocr'].map((role) => {
    const files = pages.map(
      (page) => `<file ID="${role}${page}"><FLocat xlink:href="${pathsOf(page)[role]}"/></file>`,
    );
    return `<fileGrp USE="${role}">${files.reverse().join('\n')}</fileGrp>`;
  });
  const divs = pages.map(
    (page, at) =>
      `<div ORDER="${at + 1}" ORDERLABEL="p. ${page}"><fptr FILEID="MASTER${page}"/><fptr FILEID="ocr${page}"/></div>`,
  );
  return `<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink">
    <dmdSec ID="d"><mdWrap MDTYPE="MODS"><xmlData><mods xmlns="http://www.loc.gov/mods/v3">
      <titleInfo><title>${title}</title></titleInfo><abstract>About ${title}.</abstract>
    </mods></xmlData></mdWrap></dmdSec>
    <fileSec>${groups.join('\n')}</fileSec>
    <structMap TYPE="PHYSICAL"><div DMDID="d">${divs.reverse().join('\n')}</div></structMap>
  </mets>`;
}
