const LARGE = 256 * 1024;
const SMALL = 64 * 1024;

/** With 2,000 stalled readers, the buffers then come to 150 MiB and not 500. */
const MAX_LARGE_IN_USE = 128;
const MAX_IDLE = 64;

/** Read buffers, reused so that a download leaves no garbage. Each is taken for one write. */
export class BufferPool {
  private readonly idleLarge: Buffer[] = [];
  private readonly idleSmall: Buffer[] = [];
  private largeInUse = 0;

  /** The buffer may be shorter or longer than `wanted`. A slow reader gets a small one. */
  lend(wanted: number, isSlowReader: boolean): Buffer {
    if (wanted <= SMALL || isSlowReader || this.largeInUse >= MAX_LARGE_IN_USE) {
      return this.idleSmall.pop() ?? Buffer.allocUnsafeSlow(SMALL);
    }
    this.largeInUse++;
    return this.idleLarge.pop() ?? Buffer.allocUnsafeSlow(LARGE);
  }

  /** Returns a buffer. One that a connection may still be reading from is not `reusable`. */
  takeBack(buffer: Buffer, reusable: boolean): void {
    const isLarge = buffer.length === LARGE;
    if (isLarge) this.largeInUse--;
    const idle = isLarge ? this.idleLarge : this.idleSmall;
    if (reusable && idle.length < MAX_IDLE) idle.push(buffer);
  }
}
