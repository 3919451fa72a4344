interface Ranked {
  path: string;
  hits: number;
}

export const byHits = (a: Ranked, b: Ranked): number =>
  b.hits - a.hits || (a.path < b.path ? -1 : Number(a.path > b.path));

/** Keeps the most requested of any number of addresses. */
export class Ranking<Item extends Ranked> {
  count = 0;
  private readonly items: Item[] = [];
  /** The last of the best so far. Most addresses rank below it. */
  private threshold: Item | undefined;

  constructor(private readonly limit: number) {}

  add(item: Item): void {
    this.count += 1;
    if (this.threshold && byHits(item, this.threshold) >= 0) return;
    if (this.items.push(item) >= 2 * this.limit) this.threshold = this.top().at(-1);
  }

  top(): Item[] {
    this.items.sort(byHits).splice(this.limit);
    return this.items;
  }
}
