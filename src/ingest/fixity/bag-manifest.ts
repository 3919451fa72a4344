import iconv from 'iconv-lite';

/** Longer than a digest and any path. */
const MAX_LINE_CHARS = 20_000;
/** As RFC 8493 has it, and as `md5sum` writes it: with `*` or `./`, and `\` if it has escapes. */
const LINE = /^[ \t]*(\\?)([\da-z]{1,200})[ \t]+\*?(?:\.[\\/])?(data[\\/].+)$/is;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r' };

export interface BagLine {
  /** As written, from `data/`. */
  path: string;
  digest: string;
}

/** The lines of a bag's `manifest-*.txt` that name a payload file, a few at a time. */
export async function* readBagManifest(
  chunks: AsyncIterable<Buffer>,
  encoding: string,
): AsyncGenerator<BagLine[]> {
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  let rest = '';
  for await (const chunk of chunks) {
    // PowerShell writes UTF-16, whatever bagit.txt says.
    decoder ??= iconv.getDecoder(chunk.subarray(0, 4).includes(0) ? 'utf-16' : encoding);
    const lines = (rest + decoder.write(chunk)).split(/[\r\n]/);
    rest = lines.pop()?.slice(0, MAX_LINE_CHARS) ?? '';
    yield lines.flatMap(parseLine);
  }
  yield parseLine(rest + (decoder?.end() ?? ''));
}

function parseLine(line: string): BagLine[] {
  const [, hasEscapes, digest, written] = LINE.exec(line) ?? [];
  if (digest === undefined || written === undefined) return [];
  const path = hasEscapes
    ? written.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter)
    : written;
  return [{ path, digest: digest.toLowerCase() }];
}

/** The ways in which a bag may write a path, the likeliest first. */
export function spellingsInBag(path: string, encodesPercent: boolean): string[] {
  const encoded = [/[%\r\n]/g, /[\r\n]/g].map((special) =>
    path.replace(special, encodeURIComponent),
  );
  // Not every tool keeps to its version's rule.
  const plain = [...(encodesPercent ? encoded : encoded.reverse()), path];
  const normalised = plain.flatMap((one) => [one.normalize('NFC'), one.normalize('NFD')]);
  const all = [...new Set([...plain, ...normalised])];
  return [...all, ...all.map((one) => one.replaceAll('/', '\\'))];
}
