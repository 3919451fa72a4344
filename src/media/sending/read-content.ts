import type { Content } from '../../http/representation.js';
import { closeSource, readBytes } from '../../platform/storage/read-bytes.js';

/** All of a small content in one buffer. Rejects unless it is whole and of one version. */
export async function readContent(
  content: Pick<Content, 'size' | 'open' | 'isUnchanged'>,
): Promise<Buffer> {
  const source = await content.open();
  try {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of readBytes(source, content.size)) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      chunks.push(bytes);
      length += bytes.length;
      if (length > content.size) break;
    }
    if (length !== content.size) {
      throw new Error(`The source does not hold the ${content.size} bytes expected.`);
    }
    if (source.kind === 'descriptor' && content.isUnchanged?.(source.fd) === false) {
      throw new Error('The file was written to while it was being read.');
    }
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, length);
  } finally {
    await closeSource(source);
  }
}
