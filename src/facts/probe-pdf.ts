import { PDFiumModule } from '@hyzyla/pdfium';
import { wholeSize, type Findings, type ReadSync } from './probe-messages.js';

const PASSWORD_ERROR = 4;
const PIXELS_PER_POINT = 96 / 72;
/** PDFium counts bytes in 32 bits here. */
const MAX_BYTES = 2 ** 32 - 1;

/** The part of PDFium's C interface that is used here. Pointers are numbers. */
interface Pdfium {
  HEAPU8: Uint8Array;
  wasmExports: {
    malloc(size: number): number;
    __indirect_function_table: { set(index: number, value: unknown): void };
  };
  _FPDF_InitLibrary(): void;
  _FPDF_LoadCustomDocument(access: number, password: number): number;
  _FPDF_GetLastError(): number;
  _FPDF_GetPageCount(document: number): number;
  _FPDF_GetPageSizeByIndexF(document: number, page: number, size: number): number;
  _FPDF_CloseDocument(document: number): void;
}

declare const WebAssembly: {
  instantiate(bytes: Buffer, imports: object): Promise<{ instance: { exports: { f: unknown } } }>;
};

/**
 * `(module (func (export "f") (import "m" "f") (param i32 i32 i32 i32) (result i32)))`. C code can
 * call only WebAssembly functions, and this makes one of a JavaScript function.
 */
const CALLBACK_MODULE = Buffer.from(
  '0061736d01000000' + '01090160047f7f7f7f017f' + '020701016d01660000' + '07050101660000',
  'hex',
);
/** The table of functions cannot grow, and this is its one free slot. */
const CALLBACK_SLOT = 0;

/** The library's own `loadDocument` needs a whole file in memory, so this gives PDFium a reader. */
export async function loadPdfProbe(): Promise<(read: ReadSync, size: number) => Findings> {
  const load = PDFiumModule as unknown as (options: object) => Promise<Pdfium>;
  const pdfium = await load({ print: () => undefined, printErr: () => undefined });
  pdfium._FPDF_InitLibrary();

  let readNow: ReadSync;
  function getBlock(_: number, position: number, target: number, length: number): number {
    const bytes = readNow(position >>> 0, length);
    pdfium.HEAPU8.set(bytes, target);
    return Number(bytes.length === length);
  }
  const { instance } = await WebAssembly.instantiate(CALLBACK_MODULE, { m: { f: getBlock } });
  pdfium.wasmExports.__indirect_function_table.set(CALLBACK_SLOT, instance.exports.f);
  const [access, pageSize] = [pdfium.wasmExports.malloc(12), pdfium.wasmExports.malloc(8)];

  return (read, size) => {
    if (size > MAX_BYTES) return { fault: 'A PDF of 4 GiB or more cannot be read.' };
    readNow = read;
    // An FPDF_FILEACCESS.
    new Uint32Array(pdfium.HEAPU8.buffer, access, 3).set([size, CALLBACK_SLOT, 0]);
    const document = pdfium._FPDF_LoadCustomDocument(access, 0);
    if (document === 0) {
      const isLocked = pdfium._FPDF_GetLastError() === PASSWORD_ERROR;
      return { fault: isLocked ? 'The PDF needs a password.' : 'The PDF is damaged.' };
    }
    const pages = pdfium._FPDF_GetPageCount(document);
    const hasPage = pdfium._FPDF_GetPageSizeByIndexF(document, 0, pageSize) !== 0;
    const [width = 0, height = 0] = new Float32Array(pdfium.HEAPU8.buffer, pageSize, 2);
    pdfium._FPDF_CloseDocument(document);
    if (!hasPage) return { fault: 'The PDF is damaged.' };
    return { pages, size: wholeSize(width * PIXELS_PER_POINT, height * PIXELS_PER_POINT) };
  };
}
