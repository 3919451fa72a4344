// The entry point of a process that renders one picture at a time. See renderer.ts.
import { errorMessage, isProblem } from '../platform/errors/problem.js';
import type { Recipe } from './recipe.js';
import { Undecodable } from './refusals.js';
import type { NeedsNotice, RenderReply, RenderRequest } from './render-messages.js';

function announce(bytes: number, extraSeconds?: number): void {
  process.send?.({ kind: 'needs', bytes, extraSeconds } satisfies NeedsNotice);
}

async function replyTo(source: Buffer, recipe: Recipe, maxPixels: number): Promise<RenderReply> {
  try {
    // Imported here, so that a broken installation is reported instead of blamed on the picture.
    const { render } = await import('./render.js');
    return { kind: 'rendered', ...(await render(source, recipe, maxPixels, announce)) };
  } catch (error) {
    if (isProblem(error)) {
      const { code, detail } = error;
      return { kind: 'failed', code, detail, isFinal: error instanceof Undecodable };
    }
    console.error(`Pictures cannot be resized: ${errorMessage(error)}`);
    const detail = "The picture library failed to load. The server's error output has the cause.";
    return { kind: 'failed', code: 'internal_error', detail };
  }
}

let source = Buffer.alloc(0);

process.on('message', (request: RenderRequest) => {
  if (request.kind === 'start') {
    source = Buffer.alloc(request.size);
  } else if (request.kind === 'bytes') {
    source.set(request.chunk, request.position);
  } else {
    void replyTo(source, request.recipe, request.maxPixels).then((reply) => process.send?.(reply));
    source = Buffer.alloc(0);
  }
});

// A plain exit would wait for a decoder that is stuck.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
// Ctrl-C and service managers signal the whole group; the server ends us once it has drained.
process.on('SIGINT', () => undefined);
process.on('SIGTERM', () => undefined);
