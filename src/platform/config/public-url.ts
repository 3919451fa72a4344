import type { Settings } from './settings.js';

/** The base of every URL handed out, without a closing slash. */
export class PublicUrl {
  private listening = '';

  constructor(private readonly settings: Pick<Settings, 'publicUrl'>) {}

  get base(): string {
    return this.settings.publicUrl ?? this.listening;
  }

  /** The path that a proxy in front strips, such as `/assets`; usually empty. */
  get prefix(): string {
    return new URL(this.base).pathname.replace(/\/$/, '');
  }

  /** The port may be known only once the server listens. */
  listeningAt(address: string): void {
    this.listening = address;
  }
}
