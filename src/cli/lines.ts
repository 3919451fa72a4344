/** Not `readline`, which also breaks at U+2028 and reads ahead without bound. */
export async function* lines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  const decoder = new TextDecoder();
  let unfinished = '';
  for await (const chunk of chunks) {
    const [first = '', ...others] = decoder.decode(chunk, { stream: true }).split('\n');
    const pieces = [unfinished + first, ...others];
    unfinished = pieces.pop() ?? '';
    yield* pieces;
  }
}
