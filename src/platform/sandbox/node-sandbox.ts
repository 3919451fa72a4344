import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sandboxFor, type Sandbox } from './sandbox.js';

let made: Promise<Sandbox> | undefined;

/** Stowage's code and packages, but not their parent folder, where the data directory may be. */
function ownCode(): string[] {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, 'package.json')) && root !== dirname(root)) root = dirname(root);
  const { resolve } = createRequire(import.meta.url);
  // Where packages are links, they lie in another node_modules than those that Node looks in.
  const linked = /^.*?\/node_modules(?=\/)/.exec(resolve('sharp'))?.[0];
  const packages = [...(resolve.paths('sharp') ?? []), ...(linked ? [linked] : [])];
  return [join(root, 'package.json'), join(root, 'dist'), ...packages];
}

/** For a Node process that runs one of Stowage's decoders. */
export function nodeSandbox(): Promise<Sandbox> {
  // Debian's Node keeps parts of itself in /usr/share/nodejs, and conda's in ../lib.
  const ofNode = ['/usr/share/nodejs', join(process.execPath, '../../lib')];
  return (made ??= sandboxFor([process.execPath, '-e', ''], { read: [...ofNode, ...ownCode()] }));
}
